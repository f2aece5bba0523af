# Give the basic5000 folder of JSUT with --set corpus.root=DIR. Not yet run on that corpus.
corpus:
  audio: wav
  transcripts: transcript_utf8.txt
language: ja
analysis:
  sample_rate: 24000  # the recordings are at 48 kHz, which takes over twice as long to analyse

# The `data` folder of an HTS demo: hts-py train hts_demo.yaml --set corpus.root=DIR --work-dir ...
corpus:
  audio: raw
  labels: labels/full
  raw_sample_rate: 48000
questions: questions/questions_qst001.hed

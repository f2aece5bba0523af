# `make demo` renders this corpus. All that dev.list does not name is trained on.
corpus:
  root: ../../exp/demo/corpus
  audio: wav
  labels: lab
  dev: dev.list
language: ja

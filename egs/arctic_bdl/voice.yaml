# Give the corpus folder with --set corpus.root=DIR. The labels are slt's, so their times are not his.
corpus:
  audio: audio
  labels: ../arctic_slt/labels
  train: train.list
  dev: dev.list
  use_label_times: false
language: en

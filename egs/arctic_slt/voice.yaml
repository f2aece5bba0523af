# Give the corpus folder with --set corpus.root=DIR.
corpus:
  audio: audio
  labels: labels
  train: train.list
  dev: dev.list
language: en
analysis:  # as in the published figures that this recipe is compared with
  order: 59
  alpha: 0.58

# `make ru` fetches this corpus. Its labels hold only phones, and no questions are written for it.
corpus:
  root: ../../exp/ru_nsh/corpus
  audio: wav
  labels: lab
  dev: dev.list
language: ru

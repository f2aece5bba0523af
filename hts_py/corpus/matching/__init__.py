"""This package finds which words of a text a recording says, and when.

Start at `decoding`, whose network lets the speech skip words and add others. It runs on small
`phone_models`, which have two sources.

- `builtin_models` holds those that `builtin_estimation` drew from the built-in voice. With those,
  `judging` tells whether a take says its text. `one_take` does so for one recording of anyone.
  `takes` does so for a corpus, once `listener` has adapted the models to its speaker, and `causes`
  asks why many takes are wrong.
- `training` learns them from a long recording, from a first guess that suits any language
  (`broad_classes`). With those, `locating` finds a passage in a long text for `corpus.splitting`.
"""

# One tree for each stream and state, as in HTS: a small file that trains quickest, and exports with the least loss.
boosting:
  enabled: false

"""The multivariate-state HMM of Hasegawa-Johnson (2000): phones and formants, found together."""

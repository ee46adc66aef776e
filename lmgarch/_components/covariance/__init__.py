"""Models for the conditional covariances of several series: CCC, DCC, asymmetric DCC, diagonal and BEKK."""

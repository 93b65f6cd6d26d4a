"""`life-365`: an independent implementation of the published equations of the Life-365 service-life model."""

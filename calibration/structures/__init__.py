"""One module per structure. Each draws designs over all that its models allow."""

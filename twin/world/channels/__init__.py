"""The channel models, which are siblings under ``propagation.Propagation``, and their parts."""

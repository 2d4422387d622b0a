"""The channel models, which are siblings behind ``model.ChannelModel``, and their parts."""

"""The parameters by topic. `config.schema` joins them into one table."""

"""Message definitions, their serialized form, and which field plays which role."""

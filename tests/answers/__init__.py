"""Problems whose answers owe nothing to hrlri. The tests use a few, and the surveys all."""

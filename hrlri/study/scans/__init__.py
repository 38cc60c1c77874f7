"""Studies with `observe`, from their keys to a plan. `hrlri.scan` carries the plan out."""

"""Running quantreg and CEoptim in R. No other part of tgnq imports rpy2."""

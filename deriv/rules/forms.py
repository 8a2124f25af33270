from deriv.forms import is_zero as is_zero

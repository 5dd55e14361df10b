% Both go by `float_dom`, which keeps the smallest gaps. Later versions call the second for a domain.
predicate float_set_in(var float: x, set of float: s) = float_dom(x, set_to_ranges(s));
predicate mzn_set_in_internal(var float: x, set of float: s) = float_dom(x, set_to_ranges(s));

% The rows of the transition table stand end to end.
predicate ccbtd_regular(array [int] of var int: xs, int: states, int: symbols,
                        array [int] of int: transitions, int: start, set of int: accepting);

predicate fzn_regular(array [int] of var int: xs, int: Q, int: S,
                      array [int, int] of int: d, int: q0, set of int: F) =
  ccbtd_regular(xs, Q, S, array1d(d), q0, F);

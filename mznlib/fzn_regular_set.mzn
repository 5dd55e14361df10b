include "fzn_regular.mzn";

% The symbols are a range, moved here to start at 1.
predicate fzn_regular_set(array [int] of var int: xs, int: Q, set of int: S,
                          array [int, int] of int: d, int: q0, set of int: F) =
  ccbtd_regular([(v - min(S) + 1) :: domain | v in xs], Q, card(S), array1d(d), q0, F);

% MiniZinc declares this older spelling whenever the file is overridden, and needs a body for it.
predicate fzn_regular(array [int] of var int: xs, int: Q, set of int: S,
                      array [int, int] of int: d, int: q0, set of int: F) =
  fzn_regular_set(xs, Q, S, d, q0, F);

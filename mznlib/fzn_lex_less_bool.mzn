predicate ccbtd_lex_less_bool(array [int] of var bool: xs, array [int] of var bool: ys);

predicate fzn_lex_less_bool(array [int] of var bool: xs, array [int] of var bool: ys) =
  ccbtd_lex_less_bool(xs, ys);

predicate ccbtd_lex_lesseq_bool(array [int] of var bool: xs, array [int] of var bool: ys);

predicate fzn_lex_lesseq_bool(array [int] of var bool: xs, array [int] of var bool: ys) =
  ccbtd_lex_lesseq_bool(xs, ys);

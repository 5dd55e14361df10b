% Only MiniZinc 2.10 and later include this file.
predicate ccbtd_assume(array [int] of var bool: bs :: promise_ctx_monotone);

predicate fzn_assume(array [int] of var bool: bs :: promise_ctx_monotone) = ccbtd_assume(bs);

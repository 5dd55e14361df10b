% An optional task is an ordinary one that takes no time, or uses nothing, when it is absent.

% An absent start has the value 0. This moves it into the task's own window, so that the task does
% not seem able to meet those of other times.
function var int: ccbtd_start(var opt int: start) =
  if is_fixed(occurs(start)) then if fix(occurs(start)) then deopt(start) else 0 endif
  elseif not has_bounds(deopt(start)) then deopt(start)
  elseif lb(start) > 0 then max(deopt(start), lb(start))
  elseif ub(start) < 0 then min(deopt(start), ub(start))
  else deopt(start) endif;

% The sizes of the tasks, with 0 for each that is absent.
function array [int] of var int: ccbtd_if_present(array [int] of var opt int: start,
    array [int] of var int: size) =
  [size[i] * bool2int(occurs(start[i])) | i in index_set(start)];

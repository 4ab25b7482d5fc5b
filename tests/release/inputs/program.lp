#const n = 2.
{ bet }. { heads(1..n) }.
:- bet, not heads(1). :- not bet, heads(X).
_exists(1,bet). _chance(2,1,3,heads(1..n)).

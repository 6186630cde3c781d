% specs/reach.nfer in Datalog.
path(S, D) :- edge(S, D).
path(S, D) :- path(S, M), edge(M, D).

//! The thresholds at which the engine changes its methods. None of them affects a result.

/// Thresholds that tests lower, so that small inputs take the paths meant for large ones.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// How many probes, or rows to print, make one piece of work for a thread.
    pub chunk: u32,
    /// The least number of rows for which work is shared among threads.
    pub parallel_from: usize,
    /// How many fruitless visits for each row make a join start again on distinct rows.
    pub waste: u64,
    /// How many candidates may wait for minimality before the superseded ones are dropped.
    pub backlog: usize,
    /// The least work that a rule on no cycle may do in a turn, for each event of the trace.
    pub turn: u64,
}

impl Tuning {
    /// The thresholds for real use.
    pub const USUAL: Tuning =
        Tuning { chunk: 4096, parallel_from: 40_000, waste: 8, backlog: 1 << 20, turn: 16 };
    /// For tests: every join runs in parallel and on distinct rows, turns are as short as possible,
    /// and a stream collects its garbage without a minimum size.
    pub const EAGER: Tuning = Tuning { chunk: 1, parallel_from: 0, waste: 0, backlog: 2, turn: 0 };
}

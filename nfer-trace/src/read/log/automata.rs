//! Runs the patterns with `regex-automata`, which works on any line, and charges its memory to the
//! budget.

use std::sync::{Arc, OnceLock};

use nfer_base::Limit;
use nfer_base::budget::{Account, Meter};
use regex_automata::Input;
use regex_automata::meta::{Cache, Regex};
use regex_automata::util::captures::GroupInfo;
use regex_automata::util::pool::Pool;
use regex_automata::util::primitives::NonMaxUsize;
use smallvec::{SmallVec, smallvec};

use super::backtrack::UNSET;

/// Compiled patterns are kept until they take this many bytes in all. Each later one is compiled
/// again when a line first needs it, which is rare, and then without the one-pass DFA, which can
/// take a megabyte.
const KEPT_AT_ONCE: usize = 16 << 20;
/// The factor applied to `memory_usage`, which counts the lengths of vectors and not their
/// capacities.
const UNDERSTATED: usize = 2;

/// Each pattern's automaton, by the pattern's number.
pub(super) struct Automata {
    all: Vec<(String, OnceLock<Regex>)>,
    account: Account,
    scratch: Pool<Scratch>,
    /// The limit that was reached. Nothing matches from then on.
    spent: OnceLock<Limit>,
}

/// One thread's caches for the automata. They grow as the lazy DFAs meet new text.
#[derive(Default)]
struct Scratch {
    /// The cache for each pattern, with the most memory that it has taken.
    caches: Vec<Option<Box<(Cache, usize)>>>,
    account: Option<Account>,
}

impl Automata {
    pub(super) fn new(meter: &Arc<Meter>) -> Automata {
        let (account, scratch) = (Account::open(meter), Pool::new(Scratch::default as fn() -> _));
        Automata { all: Vec::new(), account, scratch, spent: OnceLock::new() }
    }

    /// Compiles the next pattern and gives its groups, or says why it is not valid.
    pub(super) fn add(&mut self, text: &str) -> Result<GroupInfo, String> {
        let is_kept = self.account.bytes() < KEPT_AT_ONCE;
        let (regex, slot) = (compile(text, is_kept)?, OnceLock::new());
        let groups = regex.group_info().clone();
        if is_kept {
            charge(&mut self.account, slot.get_or_init(|| regex).memory_usage(), &self.spent);
        }
        self.all.push((text.to_owned(), slot));
        Ok(groups)
    }

    /// Fails if matches may have been missed, because the budget was spent.
    pub(super) fn check(&self) -> Result<(), Limit> {
        self.spent.get().map_or(Ok(()), |&limit| Err(limit))
    }

    /// Whether a pattern matches a line at `from` or later. `slots` gets the start and the end of
    /// each group. With no slots the search is faster.
    pub(super) fn find(
        &self,
        pattern: usize,
        line: &str,
        from: usize,
        slots: &mut [usize],
    ) -> bool {
        if self.check().is_err() {
            return false;
        }
        let ((text, regex), mut scratch) = (&self.all[pattern], self.scratch.get());
        let Scratch { caches, account } = &mut *scratch;
        let account = account.get_or_insert_with(|| Account::open(self.account.meter()));
        let regex = regex.get_or_init(|| {
            let regex = compile(text, false).expect("the pattern has been compiled before");
            charge(account, regex.memory_usage(), &self.spent);
            regex
        });
        caches.resize_with(self.all.len(), || None);
        let (cache, most) =
            &mut **caches[pattern].get_or_insert_with(|| Box::new((regex.create_cache(), 0)));
        let input = Input::new(line).range(from..);
        let is_match = if slots.is_empty() {
            regex.search_half_with(cache, &input.earliest(true)).is_some()
        } else {
            let mut found: SmallVec<[Option<NonMaxUsize>; 16]> = smallvec![None; slots.len()];
            let is_match = regex.search_slots_with(cache, &input, &mut found).is_some();
            for (slot, found) in slots.iter_mut().zip(found) {
                *slot = found.map_or(UNSET, |place| place.get());
            }
            is_match
        };
        let growth = cache.memory_usage().saturating_sub(*most);
        if growth > 0 {
            *most += growth;
            charge(account, growth, &self.spent);
        }
        is_match
    }
}

fn compile(text: &str, has_table: bool) -> Result<Regex, String> {
    let regex = Regex::builder().configure(Regex::config().onepass(has_table)).build(text);
    regex.map_err(|error| match (error.syntax_error(), error.size_limit()) {
        (Some(cause), _) => cause.to_string(),
        (_, Some(limit)) => format!("it compiles to more than {limit} bytes"),
        _ => error.to_string(),
    })
}

/// Adds to an account, and notes the limit if that spends the budget.
fn charge(account: &mut Account, bytes: usize, spent: &OnceLock<Limit>) {
    if let Err(limit) = account.report(account.bytes() + UNDERSTATED * bytes) {
        spent.get_or_init(|| limit);
    }
}

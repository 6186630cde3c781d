//! Random nets whose runs take about 2^size steps.
//!
//! A net builds a random number of `size` bits, reduces it modulo a small number, and hands the
//! remainder to a small random core. The core alone decides the answer, so that is known at sizes
//! that no simulator reaches. It never gains a token, so it has finitely many markings.

use std::array;

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::model::{Net, Tokens, Transition, Update};
use super::simulate::reaches;

/// The core's places come first, and the two that build the number follow.
const CORE: usize = 4;
const PHASE: usize = CORE;
const NUMBER: usize = CORE + 1;
const CORE_BUDGET: usize = 100_000;

/// One random net, if it has the wanted answer.
pub(crate) fn attempt(size: usize, wanted: bool, rng: &mut ChaCha8Rng) -> Option<Net> {
    let bits: Vec<bool> = (0..size).map(|place| place == 0 || rng.random()).collect();
    let modulus = rng.random_range(2..=4);
    let remainder = bits.iter().fold(0, |sum, &bit| (2 * sum + u64::from(bit)) % modulus);
    let mut net = random_core(rng);

    // A target that holds from the start would test no transition.
    let mut shortcut = net.clone();
    shortcut.initial[0] = Tokens::exactly(remainder);
    let idle = Net { transitions: Vec::new(), ..shortcut.clone() };
    if reaches(&idle, CORE_BUDGET)? || reaches(&shortcut, CORE_BUDGET)? != wanted {
        return None;
    }

    // The phase counts down: once for each bit, and once more to start the core.
    let phase = |left: usize| (PHASE, Tokens::exactly(left as u64));
    net.places.extend(["phase", "number"].map(String::from));
    net.initial.extend([phase(size + 1).1, Tokens::exactly(0)]);
    net.transitions.iter_mut().for_each(|transition| transition.guards.push(phase(0)));
    net.target.iter_mut().for_each(|alternative| alternative.push(phase(0)));
    let mut add = |guards, updates| net.transitions.push(Transition { guards, updates });
    let advance = || update(PHASE, &[PHASE], -1);
    for (done, &bit) in bits.iter().enumerate() {
        let doubled = update(NUMBER, &[NUMBER, NUMBER], bit.into());
        add(vec![phase(size + 1 - done)], vec![doubled, advance()]);
    }
    let reduced = update(NUMBER, &[NUMBER], -i128::from(modulus));
    add(vec![phase(1), (NUMBER, Tokens::at_least(modulus))], vec![reduced]);
    add(
        vec![phase(1), (NUMBER, Tokens::between(0, modulus - 1))],
        vec![update(0, &[0, NUMBER], 0), update(NUMBER, &[], 0), advance()],
    );
    Some(net)
}

/// The first place starts empty, since it receives the remainder.
fn random_core(rng: &mut ChaCha8Rng) -> Net {
    let initial = |place| match place {
        0 => Tokens::exactly(0),
        1 => Tokens::between(1, rng.random_range(1..=3)),
        _ => Tokens::exactly(rng.random_range(0..=1)),
    };
    let initial = (0..CORE).map(initial).collect();
    let transitions = (0..rng.random_range(3..=6)).map(|_| random_transition(rng)).collect();
    let alternatives = 0..rng.random_range(1..=3);
    let alternative = |_| {
        let [many, exact, ..] = shuffled_places(rng);
        let tokens = Tokens::at_least(rng.random_range(1..=4));
        vec![(many, tokens), (exact, Tokens::exactly(rng.random_range(0..=2)))]
    };
    let places = (0..CORE).map(|place| format!("p{place}")).collect();
    Net { places, transitions, initial, target: alternatives.map(alternative).collect() }
}

/// Moves a token, and may test a third place for zero, and transfer or reset a fourth.
fn random_transition(rng: &mut ChaCha8Rng) -> Transition {
    let [from, to, tested, emptied] = shuffled_places(rng);
    // Without its guard, the move is still disabled where it would make a place negative.
    let guards = [(from, Tokens::at_least(1)), (tested, Tokens::exactly(0))];
    let mut guards: Vec<_> = guards.into_iter().filter(|_| rng.random()).collect();
    let mut updates = vec![update(from, &[from], -1), update(to, &[to], 1)];
    if rng.random() {
        updates.push(update(emptied, &[], 0));
        // The emptied place's tokens go to either end of the move, or are lost.
        if let Some(receiver) = updates[..2].get_mut(rng.random_range(0..3_usize)) {
            receiver.sources.push(emptied);
        }
    }
    // Caps keep a backward search from trying ever larger markings.
    let cap = |update: &Update| (update.place, Tokens::between(0, rng.random_range(3..=5)));
    guards.extend(updates.iter().map(cap));
    updates.shuffle(rng);
    Transition { guards, updates }
}

fn shuffled_places(rng: &mut ChaCha8Rng) -> [usize; CORE] {
    let mut places = array::from_fn(|place| place);
    places.shuffle(rng);
    places
}

fn update(place: usize, sources: &[usize], constant: i128) -> Update {
    Update { place, sources: sources.to_vec(), constant }
}

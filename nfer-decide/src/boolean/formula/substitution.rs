//! Copies gates, with other bits in place of their inputs.

use super::{Bit, Formula, Gate};
use crate::boolean::gates::Gates;

const PAGE: usize = 128;
const NO_IMAGE: Bit = Bit(u32::MAX);

/// Maps each input that has been met, and each gate that has been copied, to its *image*: the bit
/// that replaces it. The gates of one circuit have nearby numbers, so the table is allocated in
/// pages.
#[derive(Default)]
pub struct Substitution(Vec<Option<Box<[Bit; PAGE]>>>);

impl Substitution {
    /// Gives an input, which may be negated, its image. Returns false, and changes nothing, if it
    /// has one already.
    #[inline]
    pub fn bind(&mut self, input: Bit, image: Bit) -> bool {
        let (page, at) = (input.gate() / PAGE, input.gate() % PAGE);
        if page >= self.0.len() {
            self.0.resize_with(page + 1, || None);
        }
        let slot = &mut self.0[page].get_or_insert_with(|| Box::new([NO_IMAGE; PAGE]))[at];
        let is_new = *slot == NO_IMAGE;
        if is_new {
            *slot = image.negated_if(input.is_negated());
        }
        is_new
    }

    /// The image of a bit, if it has one yet.
    #[inline]
    pub fn get(&self, bit: Bit) -> Option<Bit> {
        if bit.gate() == 0 {
            return Some(bit);
        }
        let image = self.0.get(bit.gate() / PAGE)?.as_ref()?[bit.gate() % PAGE];
        (image != NO_IMAGE).then(|| image.negated_if(bit.is_negated()))
    }

    /// The image in `target` of a bit of `source`, which may be the same formula. `unbound` is
    /// asked once for each input that has no image yet.
    pub fn apply(
        &mut self,
        [source, target]: [&Formula; 2],
        bit: Bit,
        unbound: &mut impl FnMut(Bit) -> Bit,
    ) -> Bit {
        if let Some(image) = self.get(bit) {
            return image;
        }
        // A circuit may be far deeper than the stack.
        let (mut next, mut above) = (bit.unsigned(), Vec::new());
        loop {
            let gate = source.gate(next);
            let mut images = [Bit::TRUE; 3];
            let missing = gate.operands().iter().zip(&mut images).find_map(|(&operand, image)| {
                self.get(operand).map(|known| *image = known).map_or(Some(operand), |()| None)
            });
            let image = match (gate, missing) {
                (Gate::And(_), _) if images[0] == Bit::FALSE => Bit::FALSE,
                (_, Some(operand)) => {
                    above.push(std::mem::replace(&mut next, operand.unsigned()));
                    continue;
                }
                (Gate::Input, _) => unbound(next),
                (Gate::And(_), _) => target.and(&images[0], &images[1]),
                (Gate::Choose(_), _) => target.choose(&images[0], &images[1], &images[2]),
            };
            self.bind(next, image);
            target.pace().work(1);
            let Some(parent) = above.pop() else { return image.negated_if(bit.is_negated()) };
            next = parent;
        }
    }
}

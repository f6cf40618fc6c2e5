//! `break` cannot leave a phase block.

use reliab::prelude::*;

#[reliable]
pub fn main() {
    let mut x = Unreliable::new(0_u8);
    for _ in 0..2 {
        #[unreliable(write(x))]
        {
            for _ in 0..9 {
                *x += 1;
                if size_of_val(x) == 1 {
                    break;
                }
            }
        }
    }
    assert_eq!(*x.promote(Finite).unwrap(), 2);
}

//! The compiler reuses a generic function that a dependency has instantiated, if it is never inlined.
//! So each set-up and each solve is instantiated here once, and not again in each program.

use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Complex, Scalar};

use crate::{
    Amg, Factors, Ic0, Ilu0, Ilut, Lu, Matching, Multifrontal, Multigrid, Ordering, Partition,
    RowBlockOps, Subdomain, borders_mirror,
};

#[used]
static INSTANCES: [fn(); 4] =
    [instances::<f32>, instances::<f64>, instances::<Complex<f32>>, instances::<Complex<f64>>];

fn instances<T: Scalar>() {
    std::hint::black_box([
        Amg::build::<T> as *const (),
        Factors::<T>::solve as _,
        Ic0::factor::<T> as _,
        Ilu0::factor::<T> as _,
        Ilut::factor::<T> as _,
        Ilut::factor_ordered::<T> as _,
        Lu::factor::<T> as _,
        Lu::factor_ordered::<T> as _,
        Matching::new::<T> as _,
        Multifrontal::factor::<T> as _,
        Multifrontal::factor_ordered::<T> as _,
        Multigrid::<T>::cycle as _,
        Ordering::for_complete_factors::<T> as _,
        Ordering::new::<T> as _,
        Ordering::rescaled::<T> as _,
        Partition::better::<T> as _,
        Partition::matrix::<T> as _,
        RowBlock::<T>::multigrid as _,
        Subdomain::<T>::gathered as _,
        Subdomain::<T>::matched as _,
        borders_mirror::<T> as _,
    ]);
}

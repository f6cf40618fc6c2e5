//! A multiplicative extended Kalman filter, in plain nalgebra.

use nalgebra::{Matrix3, Matrix3x6, Matrix6, Quaternion, UnitQuaternion, Vector3, Vector6};

/// The seconds between samples.
pub const PERIOD: f32 = 0.01;

/// What the gyroscope and the accelerometer say, in the body's axes.
#[derive(Clone, Copy)]
pub struct Sample {
    pub rate: Vector3<f32>,
    pub up: Vector3<f32>,
}

/// The attitude and the gyroscope's bias, with the covariance of their errors.
#[derive(reliab_core::Failable)]
pub struct Estimate {
    pub attitude: UnitQuaternion<f32>,
    bias: Vector3<f32>,
    p: Matrix6<f32>,
}

impl Default for Estimate {
    fn default() -> Self {
        let p = Matrix6::from_diagonal(&Vector6::new(0.1, 0.1, 0.1, 1e-3, 1e-3, 1e-3));
        Self { attitude: UnitQuaternion::identity(), bias: Vector3::zeros(), p }
    }
}

impl Estimate {
    /// One prediction from the rate, and its correction by the direction of gravity.
    pub fn step(&mut self, Sample { rate, up }: Sample) {
        // q ← q δq(θ), P ← F P Fᵀ + Q
        let turn = (rate - self.bias) * PERIOD;
        self.attitude *= small_rotation(turn);
        let mut f = Matrix6::identity();
        f.fixed_view_mut::<3, 3>(0, 0).copy_from(&(Matrix3::identity() - turn.cross_matrix()));
        f.fixed_view_mut::<3, 3>(0, 3).fill_diagonal(-PERIOD);
        self.p = f * self.p * f.transpose() + Matrix6::identity() * 1e-7;

        // K = P Hᵀ (H P Hᵀ + R)⁻¹, P ← (I − K H) P
        let expected = self.attitude.inverse() * Vector3::z();
        let mut h = Matrix3x6::zeros();
        h.fixed_view_mut::<3, 3>(0, 0).copy_from(&expected.cross_matrix());
        let s = h * self.p * h.transpose() + Matrix3::identity() * 1e-3;
        let Some(inverse) = s.try_inverse() else { return };
        let gain = self.p * h.transpose() * inverse;
        let error = gain * (up - expected);
        self.attitude *= small_rotation(error.xyz());
        self.bias += error.fixed_rows::<3>(3);
        self.p = (Matrix6::identity() - gain * h) * self.p;
    }
}

fn small_rotation(angles: Vector3<f32>) -> UnitQuaternion<f32> {
    UnitQuaternion::new_normalize(Quaternion::from_parts(1.0, angles / 2.0))
}

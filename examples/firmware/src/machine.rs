//! Runs a task unprivileged on a stack of its own, flips a bit there from the timer's interrupt, and
//! comes back however the task ends.

use core::arch::naked_asm;
use core::fmt::{self, Write};
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{Peripherals, SYST};
use cortex_m::register::{control, psp};
use cortex_m_semihosting::{debug, hio};

/// It gives `None` if it has found a fault that it cannot overcome.
pub type Task = fn() -> Option<()>;

/// Every address in the task's stack differs in four bits or more from any in the bench's RAM.
const STACK: u32 = 0x203c_0000;
const STACK_BYTES: u32 = 8192;
const TOP: u32 = STACK + STACK_BYTES;
/// The timer has 24 bits.
const MOST_TICKS: u32 = 0xff_ffff;

/// A flip in the stack, `depth` bits below its top, once `ticks` have passed.
#[derive(Clone, Copy)]
pub struct Flip {
    pub ticks: u32,
    pub depth: u32,
}

/// How a run ended.
pub struct Run {
    /// What the task returned, unless it crashed, panicked or hung.
    pub result: Option<Option<()>>,
    /// Whether the flip met a part of the stack that was in use.
    pub struck: bool,
    /// How long a run with no flip took.
    pub ticks: u32,
}

impl Run {
    /// The timer ticks every 40 ns, and the emulator is told to take 64 ns for an instruction.
    pub fn instructions(&self) -> u32 {
        self.ticks * 5 / 8
    }
}

/// The depth of the flip that is still to come, or 0.
static DEPTH: AtomicU32 = AtomicU32::new(0);
static PATIENCE: AtomicU32 = AtomicU32::new(0);
static STRUCK: AtomicBool = AtomicBool::new(false);
static RETURNED: AtomicBool = AtomicBool::new(false);
static SUCCEEDED: AtomicBool = AtomicBool::new(false);

pub struct Machine(SYST);

impl Machine {
    /// Lets the task read flash, and write only its stack and the statics, which begin the RAM.
    pub fn take() -> Self {
        const READ_ONLY: u32 = 0b110 << 24;
        const DATA: u32 = 1 << 28 | 0b011 << 24;
        const PRIVILEGED: u32 = 1 << 28 | 0b001 << 24;
        const NORMAL_MEMORY: u32 = 1 << 17;
        const STACK_AT_ONCE: u32 = 1 << 31;
        let mut core = Peripherals::take().expect("there is one machine");
        let regions = [
            (0, 256 << 10, READ_ONLY),
            (0x2000_0000, 64 << 10, PRIVILEGED),
            (0x2000_0000, 1 << 10, DATA),
            (STACK, STACK_BYTES, DATA),
        ];
        // SAFETY: the regions hold all that the program uses.
        unsafe {
            for (number, (base, bytes, access)) in (0..).zip(regions) {
                core.MPU.rnr.write(number);
                core.MPU.rbar.write(base);
                core.MPU.rasr.write(access | NORMAL_MEMORY | (bytes.ilog2() - 1) << 1 | 1);
            }
            core.MPU.ctrl.write(1);
            core.FPU.fpccr.write(STACK_AT_ONCE);
        }
        core.SYST.set_clock_source(SystClkSource::Core);
        core.SYST.enable_interrupt();
        Self(core.SYST)
    }

    /// Runs `task` with no flip, and gives the most bytes of stack that it used too.
    pub fn measure(&mut self, task: Task) -> (Run, u32) {
        const PAINT: u32 = 0xdead_beef;
        stack(STACK_BYTES).fill(PAINT);
        let run = self.run(task, Flip { ticks: MOST_TICKS, depth: 0 });
        let unused = stack(STACK_BYTES).iter().take_while(|&&word| word == PAINT).count();
        (run, STACK_BYTES - 4 * unused as u32)
    }

    /// Runs `task` with one flip, on `bytes` of stack that hold nothing from an earlier run. It has
    /// hung if it goes on for `patience` ticks after the flip.
    pub fn strike(&mut self, task: Task, flip: Flip, bytes: u32, patience: u32) -> Run {
        stack(bytes).fill(0);
        PATIENCE.store(patience.min(MOST_TICKS), Relaxed);
        self.run(task, flip)
    }

    fn run(&mut self, task: Task, flip: Flip) -> Run {
        DEPTH.store(flip.depth, Relaxed);
        // SAFETY: the bench runs on the main stack, and nothing else uses the task's.
        unsafe {
            psp::write(TOP);
            self.0.set_reload(flip.ticks);
            self.0.clear_current();
            self.0.enable_counter();
            enter(task as *const ());
        }
        let result = RETURNED.swap(false, Relaxed).then(|| SUCCEEDED.load(Relaxed).then_some(()));
        let ticks = flip.ticks.wrapping_sub(SYST::get_current());
        Run { result, struck: STRUCK.swap(false, Relaxed), ticks }
    }
}

/// The top of the task's stack, between runs.
fn stack(bytes: u32) -> &'static mut [u32] {
    // SAFETY: the linker knows nothing of this memory, and each caller is done with it at once.
    unsafe { core::slice::from_raw_parts_mut((TOP - bytes) as *mut u32, bytes as usize / 4) }
}

extern "C" fn start(task: *const ()) -> ! {
    // SAFETY: `run` made the pointer of a task.
    let task: Task = unsafe { core::mem::transmute(task) };
    finish(task())
}

/// Ends the task that calls it, as if that had returned `result`.
pub fn finish(result: Option<()>) -> ! {
    SUCCEEDED.store(result.is_some(), Relaxed);
    RETURNED.store(true, Relaxed);
    cortex_m::asm::udf()
}

/// Saves the bench's registers, and starts the task. Every end of that is a fault, whose handler
/// returns from here.
#[unsafe(naked)]
unsafe extern "C" fn enter(task: *const ()) {
    naked_asm!(
        ".fpu fpv4-sp-d16",
        "push {{r3-r11, lr}}",
        "vpush {{s16-s31}}",
        "movs r1, #3", // unprivileged, on the process stack
        "msr control, r1",
        "isb",
        "b {start}",
        start = sym start,
    )
}

#[unsafe(naked)]
unsafe extern "C" fn resume() {
    naked_asm!(".fpu fpv4-sp-d16", "vpop {{s16-s31}}", "pop {{r3-r11, pc}}")
}

/// Ends the task, by returning through a made-up frame to `resume` on the main stack.
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn HardFault() {
    naked_asm!(
        "mov r0, lr",
        "bl {stop}",
        "movs r0, #0",
        "msr control, r0",
        "ldr r0, ={resume}",
        "bic r0, #1",
        "mov r1, #0x01000000", // the Thumb bit
        "push {{r0, r1}}",
        "sub sp, #24",
        "mvn lr, #6",
        "bx lr",
        ".ltorg",
        stop = sym stop,
        resume = sym resume,
    )
}

/// A wild jump may land on an `svc`.
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn SVCall() {
    naked_asm!("b {end}", end = sym HardFault)
}

/// Bits of the link register in a handler.
const FROM_TASK: u32 = 1 << 2;
const NO_FLOATS_STACKED: u32 = 1 << 4;

extern "C" fn stop(link: u32) {
    // SAFETY: the bench waits in `enter`, and does not use the timer.
    unsafe { Peripherals::steal() }.SYST.disable_counter();
    cortex_m::peripheral::SCB::clear_pendst();
    assert!(link & FROM_TASK != 0, "the bench itself has crashed");
}

#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn SysTick() {
    naked_asm!(
        "push {{r0, lr}}",
        "mov r0, lr",
        "bl {tick}",
        "pop {{r1, lr}}",
        "cbz r0, 2f",
        "b {end}",
        "2: bx lr",
        tick = sym tick,
        end = sym HardFault,
    )
}

/// The first tick flips the bit. Says whether this is the second, which means that the task hangs.
extern "C" fn tick(link: u32) -> bool {
    let depth = DEPTH.swap(0, Relaxed);
    if depth == 0 {
        return true;
    }
    // SAFETY: as in `stop`.
    let mut timer = unsafe { Peripherals::steal() }.SYST;
    timer.set_reload(PATIENCE.load(Relaxed));
    timer.clear_current();
    cortex_m::peripheral::SCB::clear_pendst();
    // This interrupt's own frame lies in memory that was not in use.
    let in_use = psp::read() + if link & NO_FLOATS_STACKED == 0 { 104 } else { 32 };
    let address = TOP - depth.div_ceil(8);
    if address >= in_use {
        let byte = address as *mut u8;
        // SAFETY: none for the task, which is the experiment. The bench does not use that memory.
        unsafe { byte.write_volatile(byte.read_volatile() ^ 1 << (depth % 8)) };
        STRUCK.store(true, Relaxed);
    }
    false
}

/// Writes a line to the host. A stray store of a task's could spoil a handle that was kept.
pub fn print(line: fmt::Arguments<'_>) {
    if let Ok(mut output) = hio::hstdout() {
        let _ = writeln!(output, "{line}");
    }
}

/// Ends the emulator.
pub fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo<'_>) -> ! {
    if control::read().spsel().is_psp() {
        cortex_m::asm::udf();
    }
    print(format_args!("{panic}"));
    exit(debug::EXIT_FAILURE)
}

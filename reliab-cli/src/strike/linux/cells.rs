//! Bits that are stuck. A hardware watchpoint stops a thread after each write to one, and the bit is
//! put back, for as long as the same physical page lies at its address.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use super::Args;
use super::sys::{self, Pid};
use crate::output;

/// The debug registers DR0 to DR3 hold addresses, and DR7 says which are watched.
const WATCHPOINTS: usize = 4;
const CONTROL: usize = 7;

pub fn check(args: &Args) -> Result<(), String> {
    if !cfg!(target_arch = "x86_64") {
        return Err(format!("--fault stuck needs x86-64, and this is {}", std::env::consts::ARCH));
    }
    if usize::from(args.flips).max(args.replay.len()) > WATCHPOINTS {
        return Err(format!("at most {WATCHPOINTS} bits can be stuck: each takes a watchpoint"));
    }
    let own = File::open("/proc/self/pagemap")
        .and_then(|pagemap| frame(&pagemap, std::ptr::from_ref(args).addr() as u64));
    if own.is_ok_and(|frame| frame == 0) {
        output::note(
            "note: only CAP_SYS_ADMIN sees physical pages, so each bit is stuck at its address \
             even if the program puts other memory there",
        );
    }
    Ok(())
}

/// The number of the physical page at `address`. It is 0 without the privilege to see it.
fn frame(pagemap: &File, address: u64) -> io::Result<u64> {
    let mut entry = [0; 8];
    pagemap.read_exact_at(&mut entry, address / sys::page_size() * 8)?;
    Ok(u64::from_ne_bytes(entry) & ((1 << 55) - 1))
}

struct Cell {
    process: Pid,
    address: u64,
    mask: u8,
    /// The bit of `mask`, or 0.
    value: u8,
    frame: u64,
    memory: File,
    pagemap: File,
}

impl Cell {
    fn byte(&self) -> io::Result<u8> {
        let mut byte = [0];
        self.memory.read_exact_at(&mut byte, self.address)?;
        Ok(byte[0])
    }

    /// Puts the bit back, and says whether the cell is still at its address.
    fn stick(&self) -> io::Result<bool> {
        if frame(&self.pagemap, self.address)? != self.frame {
            return Ok(false);
        }
        let byte = self.byte()?;
        if byte & self.mask != self.value {
            self.memory.write_all_at(&[byte ^ self.mask], self.address)?;
        }
        Ok(true)
    }
}

#[derive(Default)]
pub struct Cells {
    /// One for each debug register that has been used. A cell that is gone leaves `None`.
    all: Vec<Option<Cell>>,
    /// The control register of each thread. A new thread inherits no watchpoint.
    controls: BTreeMap<Pid, u64>,
}

impl Cells {
    /// The bit keeps the value that it has now. `thread` is one of `process`.
    pub fn add(&mut self, thread: Pid, process: Pid, address: u64, bit: usize) -> io::Result<()> {
        let memory = File::options().read(true).write(true).open(format!("/proc/{thread}/mem"))?;
        let pagemap = File::open(format!("/proc/{thread}/pagemap"))?;
        let (mask, frame) = (1 << bit, frame(&pagemap, address)?);
        let cell = Cell { process, address, mask, value: 0, frame, memory, pagemap };
        self.all.push(Some(Cell { value: cell.byte()? & mask, ..cell }));
        Ok(())
    }

    /// Gives a stopped thread the watchpoints of its process.
    pub fn watch(&mut self, thread: Pid, process: Pid) -> io::Result<()> {
        let own = || {
            let cells = self.all.iter().enumerate().filter_map(|(n, it)| Some((n, it.as_ref()?)));
            cells.filter(|(_, cell)| cell.process == process)
        };
        // For each: enabled, and on a write of one byte.
        let control = own().map(|(n, _)| 1 << (2 * n) | 1 << (16 + 4 * n)).sum();
        if self.controls.get(&thread).copied().unwrap_or(0) != control {
            own().try_for_each(|(n, cell)| sys::set_debug_register(thread, n, cell.address))?;
            sys::set_debug_register(thread, CONTROL, control)?;
            self.controls.insert(thread, control);
        }
        Ok(())
    }

    /// A thread of `process` has written one of its cells.
    pub fn written(&mut self, process: Pid) {
        for cell in &mut self.all {
            cell.take_if(|cell| cell.process == process && !cell.stick().unwrap_or(false));
        }
    }

    /// An exec has given back all the memory of `process`, and cleared its watchpoints.
    pub fn replaced(&mut self, process: Pid) {
        for cell in &mut self.all {
            cell.take_if(|cell| cell.process == process);
        }
        self.ended(process);
    }

    pub fn ended(&mut self, thread: Pid) {
        self.controls.remove(&thread);
    }
}

//! Names the shared library, and keeps it loaded.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        // After `dlclose`, its threads and its signal handler would run code that has gone.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libreliab.so.0,-z,nodelete");
    }
}

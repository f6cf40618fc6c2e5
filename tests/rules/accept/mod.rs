//! The twin of each file in `reject/`, compiled and run.

macro_rules! twins {
    ($($name:ident)*) => {
        pub const NAMES: &[&str] = &[$(stringify!($name)),*];
        $(
            mod $name;

            #[test]
            fn $name() {
                $name::main();
            }
        )*
    };
}

twins! {
    format_closure
    leak_communicator leak_comparison leak_drop leak_fault_model leak_flow leak_hidden_item
    leak_kernel leak_lone_replica leak_manual_impl leak_mark leak_operand leak_operator
    leak_operator_query leak_part leak_phase_local leak_select_length leak_shadowed_core
    leak_structure leak_token leak_visitor r02_argument r02_as r02_assignment r02_from r02_into
    r02_into_level r02_return r03_mix r04_compound r04_plain r05_sum r06_equals r06_less r06_sort
    r07_assert r07_if r07_match r07_while r08_capacity r08_index r08_length r08_range r10_push
    r10_store r11_expose r11_mut_view r11_reliable_view r11_step r12_basis r12_basis_level
    r13_closure r13_field r13_reference r13_string r14_sealed r14_third_level r15_as_level
    r15_as_reliable r16_nested_field r17_operator r17_vector r20_dropped r20_no_check r20_no_reason
    r21_display r21_field r21_iteration r21_map r22_check r22_generic r23_assign r23_bare
    r23_cell r23_ref_cell r23_write r24_await r24_bare_result r24_break r24_question_mark r24_reliable_result r24_return
    r25_escaping_view r25_read_exposed
}

/* R looks for R_init_varsbm; the routines are registered by the Rust library. */

void R_init_varsbm_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_varsbm(void *dll) {
    register_extendr_panic_hook();
    R_init_varsbm_extendr(dll);
}

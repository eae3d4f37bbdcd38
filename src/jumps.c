/* R leaves a computation by a long jump, which would skip the destructors of Rust's frames. These
   functions stop such jumps in C, where that is safe. src/rust/src/jumps.rs calls them. */

#include <setjmp.h>

#define R_NO_REMAP
#include <Rinternals.h>

static SEXP evaluate(void *call) {
    return Rf_eval(call, R_BaseEnv);
}

static void come_back(void *start, Rboolean jumping) {
    if (jumping) longjmp(*(jmp_buf *) start, 1);
}

/* Evaluates a call with the user's condition handlers in force. If R jumps out of it, the jump is
   stopped and returned, for varsbm_resume(). Otherwise it returns NULL. */
SEXP varsbm_evaluate(SEXP call) {
    SEXP jump = PROTECT(R_MakeUnwindCont());
    jmp_buf start;
    if (setjmp(start)) {
        UNPROTECT(1);
        return jump;
    }
    R_UnwindProtect(evaluate, call, come_back, &start, jump);
    UNPROTECT(1);
    return R_NilValue;
}

void varsbm_resume(SEXP jump) {
    R_ContinueUnwind(jump);
}

struct request {
    SEXPTYPE type;
    R_xlen_t length;
};

/* The small objects that hold a result are not guarded, so this much must be left for them. */
#define HEADROOM 262144

static SEXP allocate(void *data) {
    struct request *request = data;
    SEXP vector = PROTECT(Rf_allocVector(request->type, request->length));
    Rf_allocVector(RAWSXP, HEADROOM);
    UNPROTECT(1);
    return vector;
}

static SEXP refuse(SEXP condition, void *data) {
    (void) condition;
    (void) data;
    return R_NilValue;
}

/* A new vector, or NULL if R has no room for it. */
SEXP varsbm_allocate(SEXPTYPE type, R_xlen_t length) {
    struct request request = {type, length};
    return R_tryCatchError(allocate, &request, refuse, NULL);
}

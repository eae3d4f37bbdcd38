# Fails unless the given R CMD check folder shows a clean check and an installation by CRAN's rules.
folder <- commandArgs(TRUE)

findings <- tools::check_packages_in_dir_details(logs = file.path(folder, "00check.log"))
findings <- findings[!findings$Status %in% c("OK", "Note_to_CRAN_maintainers"), ]
# What being offline, a new submission or large may add to a note.
expected <- paste(
  "^$",
  "^Maintainer: ",
  "^New submission$",
  "suggested but not available for checking",
  "^ *.(missSBM|softImpute).(, .softImpute.)?$",
  "installed size is",
  "sub-directories of 1Mb or more",
  "^ *[A-Za-z]+ +[0-9.]+Mb$",
  "^Size of tarball",
  sep = "|"
)
excused <- vapply(strsplit(findings$Output, "\n"), function(lines) all(grepl(expected, lines)), NA)
unexpected <- findings[!findings$Status %in% c("NOTE", "INFO") | !excused, ]
if (nrow(unexpected) > 0) {
  print(unexpected)
  stop("R CMD check has findings.", call. = FALSE)
}

log <- readLines(file.path(folder, "00install.out"))
first <- function(pattern) grep(pattern, log)[1]
stopifnot(
  "the check finished" = "* DONE" %in% readLines(file.path(folder, "00check.log")),
  "rustc's version is logged before any crate is compiled" = first("^rustc [0-9]") <
    first("Compiling"),
  "cargo ran offline with two jobs" = any(grepl("^cargo build --jobs 2 .*--offline", log)),
  "nothing was downloaded" = !any(grepl("Download|Updating", log))
)

# Find x in the second-order cone with Mx + q in it too, and orthogonal to x. Needs the packages curl and jsonlite.
url <- Sys.getenv("GSOCCP_URL", "http://127.0.0.1:8000")

M <- rbind(c(2, 1, 0), c(-1, 3, 1), c(0.03125, -2, 4))
q <- c(-8, -11, -14.15625)

call <- function(path, body = NULL) {
  handle <- curl::new_handle()
  # toJSON rounds to 4 decimals unless told otherwise; 17 significant digits lose nothing.
  if (!is.null(body)) curl::handle_setopt(handle, postfields = jsonlite::toJSON(body, digits = I(17)))
  response <- curl::curl_fetch_memory(paste0(url, path), handle)
  answer <- jsonlite::fromJSON(rawToChar(response$content), simplifyDataFrame = FALSE)
  if (response$status_code >= 400) stop(answer$detail)
  answer
}

job <- call("/solve", list(problem = list(F = list(matrix = M, offset = q))))
while (job$status %in% c("queued", "running")) job <- call(paste0("/jobs/", job$id, "?wait=30"))

if (!identical(job$result$outcome, "solved")) stop(job$error$message, job$result$message)
cat("x =", format(job$result$solutions[[1]]$x, digits = 15), "\n")

# Find x in the second-order cone with Mx + q in it too, and orthogonal to x. Needs only the standard library;
# a longer program would write and read the documents with JSON.jl.
using Downloads

const URL = get(ENV, "GSOCCP_URL", "http://127.0.0.1:8000")

function call(path, body=nothing)
    output = IOBuffer()
    response = isnothing(body) ? request(URL * path; output) :
               request(URL * path; output, method="POST", input=IOBuffer(body))
    answer = String(take!(output))
    response.status < 400 ? answer : error(answer)
end

list(numbers) = "[" * join(numbers, ", ") * "]"
text(name, answer) = match(Regex("\"$name\":\"([^\"]*)\""), answer)[1]

function solve(M, q)
    # Julia stores a matrix by columns and its JSON packages write it so. Without "order", that is the transpose.
    matrix = """{"format": "dense", "shape": $(list(size(M))), "order": "column", "values": $(list(vec(M)))}"""
    job = call("/solve", """{"problem": {"F": {"matrix": $matrix, "offset": $(list(q))}}}""")
    while text("status", job) in ("queued", "running")
        job = call("/jobs/$(text("id", job))?wait=30")
    end
    occursin("\"outcome\":\"solved\"", job) || error(text("message", job))
    parse.(Float64, split(match(r"\"solutions\":.*?\"x\":\[([^\]]*)\]", job)[1], ","))
end

x = solve([2 1 0; -1 3 1; 0.03125 -2 4], [-8, -11, -14.15625])
println("x = ", join(x, " "))

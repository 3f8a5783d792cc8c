% Find x in the second-order cone with Mx + q in it too, and orthogonal to x. For Octave 7 or MATLAB; needs curl.
url = getenv('GSOCCP_URL');
if isempty(url), url = 'http://127.0.0.1:8000'; end

M = [2 1 0; -1 3 1; 0.03125 -2 4];
q = [-8; -11; -14.15625];
request.problem.F = struct('matrix', M, 'offset', q);

% Octave's webwrite can only send forms, so the request goes through a file and curl.
path = [tempname() '.json'];
file = fopen(path, 'w');
fwrite(file, jsonencode(request));
fclose(file);
[failed, answer] = system(sprintf('curl -sS --fail-with-body --data-binary "@%s" "%s/solve"', path, url));
delete(path);

while true
  if failed, error('%s', answer); end
  job = jsondecode(answer);
  if ~any(strcmp(job.status, {'queued', 'running'})), break; end
  [failed, answer] = system(sprintf('curl -sS --fail-with-body "%s/jobs/%s?wait=30"', url, job.id));
end

if isempty(job.result) || ~strcmp(job.result.outcome, 'solved'), error('Not solved: %s', answer); end
fprintf('x =%s\n', sprintf(' %.15g', job.result.solutions(1).x));

// Find x in the second-order cone with Mx + q in it too, and orthogonal to x. Run: java Solve.java (Java 17 or later).
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Arrays;
import java.util.regex.Pattern;

public class Solve {
    static final String URL = System.getenv().getOrDefault("GSOCCP_URL", "http://127.0.0.1:8000");
    static final HttpClient CLIENT = HttpClient.newHttpClient();

    public static void main(String[] arguments) throws Exception {
        double[][] m = {{2, 1, 0}, {-1, 3, 1}, {0.03125, -2, 4}};
        double[] q = {-8, -11, -14.15625};

        // Arrays.toString keeps every digit in any locale. String.format("%f") does neither.
        String body = """
            {"problem": {"F": {"matrix": %s, "offset": %s}}}
            """.formatted(Arrays.deepToString(m), Arrays.toString(q));
        String job = call(request("/solve").POST(HttpRequest.BodyPublishers.ofString(body)));
        while (field(job, "finished_at").equals("null")) job = call(request("/jobs/" + field(job, "id") + "?wait=30"));

        if (!field(job, "outcome").equals("solved")) throw new IllegalStateException(job);
        System.out.println("x = " + field(job.substring(job.indexOf("\"solutions\"")), "x").replace(',', ' '));
    }

    static HttpRequest.Builder request(String path) {
        return HttpRequest.newBuilder(URI.create(URL + path));
    }

    static String call(HttpRequest.Builder request) throws Exception {
        HttpResponse<String> response = CLIENT.send(request.build(), HttpResponse.BodyHandlers.ofString());
        if (response.statusCode() >= 400) throw new IllegalStateException(response.body());
        return response.body();
    }

    // The JDK has no JSON parser, so this takes the first field of that name. In a program, use Jackson or Gson.
    static String field(String json, String name) {
        var found = Pattern.compile("\"" + name + "\":(?:\\[([^\\]]*)|\"?([^\",}]*))").matcher(json);
        if (!found.find()) throw new IllegalStateException("No " + name + " in " + json);
        return found.group(1) != null ? found.group(1) : found.group(2);
    }
}

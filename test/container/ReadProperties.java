import java.io.*;
import java.nio.charset.StandardCharsets;
import java.util.*;

/** Loads one Base64 .properties file from each line of input. Prints its Base64 pairs, or "!" if Java rejects it. */
public class ReadProperties {
  public static void main(String[] args) throws IOException {
    var input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      var properties = new Properties();
      var pairs = new StringJoiner(" ");
      try {
        properties.load(new ByteArrayInputStream(Base64.getDecoder().decode(line)));
        properties.forEach((key, value) -> pairs.add(encode(key) + ":" + encode(value)));
      } catch (IllegalArgumentException malformed) {
        pairs.add("!");
      }
      System.out.println(pairs);
    }
  }

  static String encode(Object text) {
    return Base64.getEncoder().encodeToString(text.toString().getBytes(StandardCharsets.UTF_8));
  }
}

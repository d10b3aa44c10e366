import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executors;
import org.apache.jena.atlas.web.AcceptList;
import org.apache.jena.atlas.web.MediaType;
import org.apache.jena.graph.Graph;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.query.Query;
import org.apache.jena.query.QueryFactory;
import org.apache.jena.query.QueryParseException;
import org.apache.jena.query.ResultSet;
import org.apache.jena.query.Syntax;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFDataMgr;
import org.apache.jena.riot.RDFLanguages;
import org.apache.jena.riot.RDFParser;
import org.apache.jena.riot.ResultSetMgr;
import org.apache.jena.riot.RiotException;
import org.apache.jena.riot.resultset.ResultSetLang;
import org.apache.jena.sparql.core.DatasetDescription;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.DatasetGraphFactory;
import org.apache.jena.sparql.core.DynamicDatasets;
import org.apache.jena.sparql.exec.QueryExec;
import org.apache.jena.sys.JenaSystem;
import org.apache.jena.system.Txn;
import org.apache.jena.tdb2.DatabaseMgr;

/**
 * Serves Jena's engine on a loopback port as Fuseki would, since Debian has no Fuseki.
 *
 * <p>`/query` and `/store` use Fuseki's dataset in memory, which keeps literals as they are written and matches them
 * by term. `/tdb2/query` and `/tdb2/store` use TDB2, which rewrites many literals.
 */
public final class Front {
    private static final AcceptList RESULT_FORMATS = AcceptList.create(
            "application/sparql-results+json", "application/sparql-results+xml", "text/tab-separated-values", "text/csv");

    private record Reply(int status, String type, byte[] body) {
        static Reply text(int status, String message) {
            return new Reply(status, "text/plain", message.getBytes(StandardCharsets.UTF_8));
        }
    }

    private interface Service {
        Reply reply(HttpExchange exchange) throws IOException;
    }

    private Front() {}

    public static void main(String[] arguments) throws IOException {
        JenaSystem.init();
        // Otherwise each reply waits 40 ms for the acknowledgement of its headers.
        System.setProperty("sun.net.httpserver.nodelay", "true");
        var address = new InetSocketAddress(InetAddress.getByName("127.0.0.1"), Integer.parseInt(arguments[0]));
        HttpServer server = HttpServer.create(address, 0);
        mount(server, "", DatasetGraphFactory.createTxnMem());
        mount(server, "/tdb2", DatabaseMgr.createDatasetGraph());
        server.setExecutor(Executors.newCachedThreadPool());
        server.start();
    }

    private static void mount(HttpServer server, String root, DatasetGraph dataset) {
        server.createContext(root + "/query", exchange -> serve(exchange, request -> query(request, dataset)));
        server.createContext(root + "/store", exchange -> serve(exchange, request -> put(request, dataset)));
    }

    private static void serve(HttpExchange exchange, Service service) throws IOException {
        Reply reply;
        try {
            reply = service.reply(exchange);
        } catch (QueryParseException | RiotException error) {
            reply = Reply.text(400, "Parse error: " + error.getMessage());
        } catch (RuntimeException | StackOverflowError error) {
            reply = Reply.text(500, error.toString());
        }
        try (exchange) {
            exchange.getResponseHeaders().set("Content-Type", reply.type() + "; charset=utf-8");
            exchange.sendResponseHeaders(reply.status(), reply.body().length);
            exchange.getResponseBody().write(reply.body());
        }
    }

    /** Replaces the graph that the URL names, or else the default graph. */
    private static Reply put(HttpExchange exchange, DatasetGraph dataset) {
        if (!exchange.getRequestMethod().equals("PUT")) {
            return Reply.text(405, "Only PUT is supported");
        }
        List<String> names = parameters(exchange.getRequestURI().getRawQuery()).get("graph");
        Lang syntax = RDFLanguages.contentTypeToLang(contentType(exchange));
        Txn.executeWrite(dataset, () -> {
            Graph graph = names == null ? dataset.getDefaultGraph() : dataset.getGraph(NodeFactory.createURI(names.get(0)));
            graph.clear();
            RDFParser.source(exchange.getRequestBody()).lang(syntax).parse(graph);
        });
        return Reply.text(201, "Created");
    }

    private static Reply query(HttpExchange exchange, DatasetGraph dataset) throws IOException {
        String inUrl = exchange.getRequestURI().getRawQuery();
        String body = new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8);
        boolean isDirect = contentType(exchange).equals("application/sparql-query");
        Map<String, List<String>> parameters = parameters(isDirect ? inUrl : inUrl + "&" + body);
        if (!isDirect && !parameters.containsKey("query")) {
            return Reply.text(400, "No 'query=' parameter");
        }
        Query query = QueryFactory.create(isDirect ? body : parameters.get("query").get(0), Syntax.syntaxARQ);
        DatasetDescription graphs = DatasetDescription.create(
                parameters.getOrDefault("default-graph-uri", List.of()),
                parameters.getOrDefault("named-graph-uri", List.of()));
        String accepted = exchange.getRequestHeaders().getFirst("Accept");
        return Txn.calculateRead(dataset, () -> {
            DatasetGraph visible = graphs.isEmpty() ? dataset : DynamicDatasets.dynamicDataset(graphs, dataset, false);
            return answer(query, visible, resultFormat(accepted));
        });
    }

    /** In JSON and XML, Jena's writers number the blank nodes of each reply from b0. */
    private static Reply answer(Query query, DatasetGraph dataset, Lang resultFormat) {
        var out = new ByteArrayOutputStream();
        Lang format = resultFormat;
        try (QueryExec execution = QueryExec.dataset(dataset).query(query).build()) {
            if (query.isSelectType()) {
                ResultSetMgr.write(out, ResultSet.adapt(execution.select()), format);
            } else if (query.isAskType()) {
                ResultSetMgr.write(out, execution.ask(), format);
            } else {
                format = Lang.NTRIPLES;
                RDFDataMgr.write(out, query.isConstructType() ? execution.construct() : execution.describe(), format);
            }
        }
        return new Reply(200, format.getHeaderString(), out.toByteArray());
    }

    private static Lang resultFormat(String accepted) {
        MediaType type = AcceptList.match(new AcceptList(accepted == null ? "*/*" : accepted), RESULT_FORMATS);
        return switch (type == null ? "" : type.getContentTypeStr()) {
            case "application/sparql-results+json" -> ResultSetLang.RS_JSON;
            case "text/tab-separated-values" -> ResultSetLang.RS_TSV;
            case "text/csv" -> ResultSetLang.RS_CSV;
            default -> ResultSetLang.RS_XML;
        };
    }

    private static String contentType(HttpExchange exchange) {
        String header = exchange.getRequestHeaders().getFirst("Content-Type");
        return header == null ? "" : header.split(";")[0].trim();
    }

    private static Map<String, List<String>> parameters(String form) {
        Map<String, List<String>> parameters = new HashMap<>();
        for (String pair : form == null ? new String[0] : form.split("&")) {
            String[] parts = pair.split("=", 2);
            if (parts.length == 2) {
                String value = URLDecoder.decode(parts[1], StandardCharsets.UTF_8);
                parameters.computeIfAbsent(parts[0], name -> new ArrayList<>()).add(value);
            }
        }
        return parameters;
    }
}

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.*;
import org.openapitools.client.model.*;

/** Uses the generated Java client: java Desk URL KEY. Prints what it saw, as JSON. */
public class Desk {
  static BigDecimal number(double value) {
    return BigDecimal.valueOf(value);
  }

  public static void main(String[] arguments) throws Exception {
    var client = new ApiClient();
    client.updateBaseUri(arguments[0]);
    client.setRequestInterceptor(request -> request.header("Authorization", "Bearer " + arguments[1]));
    ObjectMapper json = client.getObjectMapper();
    var pricing = new PricingApi(client);
    var calibrations = new CalibrationApi(client);
    if (!new OperationApi(client).ready().getReady()) throw new AssertionError("It is not ready.");

    var quote = new Quote().expiryYears(number(1)).atm(number(0.1685)).rr25(number(-0.013)).bf25(number(0.0104));
    quote.domesticRate(number(0.013)).foreignRate(number(0.0203));
    var market = new Market().pair("USDCHF").spot(number(1.0902)).addQuotesItem(quote);
    var prices = new TreeMap<String, BigDecimal>();
    var legs = new StructurePriceRequest().market(market);
    for (var each : json.readTree(new File("trades.json"))) {
      var request = new PriceRequest().market(market).trade(json.treeToValue(each, Trade.class));
      prices.put(each.get("type").asText(), pricing.price(request).getPrice());
      legs.addTradesItem(json.treeToValue(each, TradesInner.class));
    }
    var total = pricing.structure(legs).getTotal().getPrice();

    var reports = new ReportsApi(client);
    var forward = new Forward().type(Forward.TypeEnum.FORWARD).pair("USDCHF").strike(number(1.1));
    var held = new TradesInner(forward.notional(number(1e6)).notionalCurrency("CHF").expiryYears(number(1)));
    var risk = reports.bookRisk(new BookRiskRequest().addMarketsItem(market).addTradesItem(held).reportCurrency("CHF"));
    var rise = new Scenario().name("up").addShocksItem(new Shock().type(Shock.TypeEnum.SPOT).pair("USDCHF").shift(number(0.01)));
    var stress = reports.bookScenarios(
        new BookScenariosRequest().addMarketsItem(market).addTradesItem(held).reportCurrency("CHF").addScenariosItem(rise));
    var after = new SecondDay().addMarketsItem(new Market().pair("USDCHF").spot(number(1.0902 * 1.01)).addQuotesItem(quote));
    var day = reports.bookPnl(
        new BookPnlRequest().before(new FirstDay().addMarketsItem(market).addTradesItem(held)).after(after).reportCurrency("CHF"));

    var touch = new OneTouch().type(OneTouch.TypeEnum.ONE_TOUCH).upperBarrier(number(1.35)).expiryYears(number(1));
    var quoted = new QuotedTrade().trade(new Trade(touch)).bid(number(0.155)).ask(number(0.161));
    calibrations.calibrate("USDCHF", new FitRequest().market(market).addQuotesItem(quoted), null, null, "fit-1");
    var stored = calibrations.getCalibration("USDCHF", null);
    var request = new PriceRequest().market(market).trade(stored.getQuotes().get(0).getTrade());
    var calibrated = pricing.price(request);

    Problem error = null;
    try {
      quote.atm(number(16.85));
      pricing.price(request);
    } catch (ApiException refusal) {
      error = json.readValue(refusal.getResponseBody(), Problem.class);
    }

    System.out.println(json.writeValueAsString(Map.of(
        "prices", prices,
        "total", total,
        "reports", List.of(risk.getVega().get(0).getVega(), risk.getValue(), stress.getScenarios().get(0).getPnl(), day.getTotal().getSpot()),
        "versions", List.of(stored.getVersion(), calibrated.getModel().getCalibrationVersion()),
        "calibrated_price", calibrated.getPrice(),
        "error", List.of(error.getStatus(), error.getErrors().get(0).getField()))));
  }
}

"""The words that people use for tables, columns and settings. An underscore joins the words of one name.

Synonyms mean the same beyond doubt. Planners' words are likely to, so a match by one of them must also fit the cells.
A model needs no entry here for its own names, nor for those names with a period, a unit or an owner added.
"""

_SITES = "sites facilities dcs distribution_centres distribution_centers hubs"
_MORE_SITES = "candidates rdcs fulfilment_centres fulfillment_centers terminals lager standort standorte entrepots"
_MORE_PLANTS = "mills producers manufacturers werk werke usines"

TABLE_SYNONYMS = {
    "customers": "clients demand_points",
    "depots": f"warehouses {_SITES}",
    "warehouses": f"depots {_SITES}",
    "plants": "factories",
    "factories": "plants",
    "suppliers": "vendors",
    "retailers": "stores shops",
    "distances": "distance_matrix",
    "inbound": "inbound_lanes inbound_costs",
    "outbound": "outbound_lanes outbound_costs",
    "settings": "parameters params config options",
}
TABLE_WORDS = {
    "customers": "stores shops retailers outlets branches markets ship_tos dealers consumers accounts destinations "
    "stops drops delivery_points demand_zones kunde kunden filiale filialen clientes magasins tiendas",
    "depots": _MORE_SITES,
    "warehouses": _MORE_SITES,
    "plants": f"{_MORE_PLANTS} suppliers vendors sources",
    "factories": _MORE_PLANTS,
    "vehicles": "fleet trucks vans lorries vehicle_types truck_types fahrzeuge",
    "products": "skus items articles commodities",
    "periods": "seasons",
    "settings": "assumptions inputs constants setup configuration globals annahmen einstellungen",
}
# A sheet with one of these names is the table only if its headings say so too.
TABLE_HINTS = {
    "customers": "demand orders deliveries volumes sales forecast towns cities zones regions",
    "depots": "locations plants factories supply",
    "warehouses": "locations",
    "plants": "supply origins production",
    "demand": "orders volumes forecast",
    "periods": "scenarios months",
    "shipments": "orders deliveries invoices consignments history transactions sendungen lieferungen",
    "tariffs": "rates ratecard prices pricelist freight carriers tarif tarife",
}

COLUMN_SYNONYMS = {
    "id": "code key identifier ref no number",
    "name": "label city town place location",
    "town": "city",
    "postcode": "zip zip_code postal_code plz postleitzahl code_postal codigo_postal",
    "lat": "latitude",
    "lon": "longitude lng long",
    "x": "x_coordinate x_coord coord_x easting",
    "y": "y_coordinate y_coord coord_y northing",
    "demand": "mean_demand average_demand avg_demand quantity qty",
    "capacity": "cap max_capacity maximum_capacity",
    "fixed_cost": "fix_cost",
    "opening_cost": "setup_cost cost_to_open",
    "unit_cost": "cost_per_unit variable_cost handling_cost",
    "holding_cost": "carrying_cost",
    "order_cost": "ordering_cost",
    "std_dev": "standard_deviation std stdev sd demand_std_dev",
    "variance": "var demand_variance",
    "failure_rate": "defect_rate",
    "max_price": "maximum_price",
    "distance": "dist",
}
ENDS = ("from origin source", "to destination target")
LANE_VALUES = "cost rate transport_cost shipping_cost value"

_AMOUNTS = "volume units requirement need weight load forecast consumption sales_volume order_size order_quantity"
_AMOUNTS += " demand_forecast demand_volume demand_quantity bedarf menge nachfrage demande demanda"
_FREIGHT = "transport_cost transport_rate freight_rate freight_cost freight shipping_cost shipping_rate delivery_cost"
_RATES = f"{_FREIGHT} transportation_cost " + " ".join(f"{name}_km" for name in _FREIGHT.split())
_CO2 = "co2 co2e emissions co2_emissions carbon carbon_emissions carbon_footprint ghg emission_factor"
ONE_OFF = "opening_cost setup_cost cost_to_open"  # the fixed cost, where a model or a heading allows no one-off cost
OWN_SITES = {  # each of these words, before a word for a site
    "current_site": "current present existing today todays actual baseline as_is",
    "required_site": "required mandatory forced fixed locked dedicated must_use",
}
_COUNT = "number_sites site_count num_sites n_sites no_sites sites_to_open number_sites_to_open open_sites p"

# A key is a column or a setting. With a prefix it holds for one table, for the settings, or for tables of pairs.
COLUMN_WORDS = {
    "id": "nr num",
    "lat": "breitengrad latitud",
    "lon": "langengrad longitud",
    "town": "ort stadt ville ciudad city_name town_name",
    "country": "country_code country_name",
    "region": "state province",
    "demand": _AMOUNTS,
    "quantity": f"demand qty {_AMOUNTS}",
    "product": "sku item article commodity",
    "period": "season scenario month quarter year",
    "mode": "transport_mode",
    "capacity": "throughput max_throughput throughput_capacity throughput_limit capacity_limit supply max_supply "
    "availability available_supply supply_capacity production_capacity handling_capacity max_output max_production "
    "max_volume max_weight max_units max_load kapazitat kapazitaet capacite capacidad",
    "min_load": "min_throughput min_volume min_output min_production",
    "fixed_cost": "rent lease rental rent_cost lease_cost rental_cost overhead fixed fixed_operating_cost fixed_charge "
    f"{ONE_OFF} annual_cost yearly_cost cost_per_year site_cost facility_cost fixkosten miete cout_fixe costo_fijo",
    "unit_cost": "production_cost manufacturing_cost processing_cost handling handling_fee handling_rate "
    "variable_cost_unit unit_price purchase_price stuckkosten",
    "holding_cost": "inventory_cost inventory_holding_cost storage_cost",
    "lead_time": "replenishment_time replenishment_lead_time",
    "std_dev": "sigma demand_sd demand_std demand_stdev demand_standard_deviation std_deviation",
    "existing": "open_today open_now currently_open current today in_use exists is_existing already_open",
    "opening_cost": "capex investment one_off_cost one_time_cost build_cost "
    "construction_cost fit_out_cost startup_cost",
    "closing_cost": "closure_cost cost_to_close exit_cost shutdown_cost decommissioning_cost termination_cost",
    "current_site": "served_by served_from served_today_by served_today_from currently_served_by currently_served_from",
    "required_site": "must_be_served_from must_be_served_by must_ship_from must_use only_from only_served_by locked_to",
    "max_distance": "reach radius service_radius service_distance max_service_distance coverage_radius max_km",
    "unmet_cost": "penalty penalty_cost lost_sale_cost shortage_cost stockout_cost unmet_demand_cost",
    "earliest": "ready ready_time opens open open_time opening_time opens_at open_from window_start time_window_start "
    "tw_start earliest_time earliest_arrival earliest_delivery earliest_start start_time deliver_from not_before",
    "latest": "due due_date due_time closes close close_time closing_time closes_at open_until window_end "
    "time_window_end tw_end latest_time latest_arrival latest_delivery end_time deliver_by deadline not_after",
    "service_time": "service service_duration unloading_time unload_time stop_time dwell_time time_per_stop",
    "time": "travel_time drive_time driving_time duration hours minutes",
    "distance_cost": "cost_km rate_km running_cost_km variable_cost_km",
    "time_cost": "cost_per_hour hourly_cost hourly_rate driver_cost_per_hour",
    "max_route_time": "shift shift_length max_shift max_shift_length max_route_duration max_duration max_hours",
    "max_route_distance": "range max_route_length",
    "max_stops": "max_drops max_stops_per_route",
    "max_trips": "trips trips_per_day max_trips_per_day trips_per_vehicle max_rounds rounds_per_day runs_per_day",
    "loading_time": "load_time reload_time reloading_time loading_duration turnaround turnaround_time",
    "allowed_vehicles": "vehicles_allowed permitted_vehicles vehicle_types allowed_vehicle_types required_vehicle "
    "compatible_vehicles vehicle_access accessible_by",
    "co2": _CO2,
    "distance_co2": " ".join(f"{name} {name}_km" for name in _CO2.split()),
    "pairs.unit_cost": f"{_FREIGHT} transportation_cost lane_cost lane_rate price tariff cost_unit rate_unit kosten",
    "pairs.distance": "km distance_km mileage road_distance driving_distance entfernung",
    "vehicles.id": "type",
    "vehicles.capacity": "payload max_payload max_weight load_capacity",
    "vehicles.count": "number number_available available quantity qty how_many size number_vehicles",
    "vehicles.fixed_cost": "cost_per_day daily_cost day_rate cost_per_route cost_per_trip cost_per_vehicle",
    "vehicles.depot": "home_depot base",
    "shipments.customer": "consignee recipient receiver to ship_to deliver_to",
    "shipments.quantity": "shipped_quantity gross_weight net_weight chargeable_weight shipment_size kg pallets gewicht",
    "shipments.date": "ship_date shipping_date shipment_date dispatch_date delivery_date order_date shipped_on datum",
    "shipments.from": "origin source ship_from shipped_from sent_from from_site from_warehouse origin_site "
    "site warehouse depot dc plant shipping_point",
    "shipments.cost": f"{_FREIGHT} invoiced invoiced_cost invoiced_amount invoice_amount freight_paid freight_charge",
    "tariffs.leg": "direction flow lane_type",
    "tariffs.carrier": "haulier forwarder provider carrier_name spediteur",
    "tariffs.max_distance": "up_to_km to_km distance_up_to distance_to up_to_distance",
    "tariffs.max_quantity": "max_weight max_volume max_size up_to_kg to_kg weight_up_to weight_to up_to_weight",
    "tariffs.unit_cost": "rate_unit price_unit",
    "tariffs.fixed_cost": "cost_per_shipment price_per_shipment rate_per_shipment base_price base_charge flat_rate",
    "tariffs.distance_cost": "price_km",
    "tariffs.minimum": "min_charge minimum_charge min_price min_cost",
    "products.size": "weight volume unit_weight unit_volume",
    "periods.weight": "probability",
    "settings.sites": _COUNT,
    "settings.new_sites": f"{_COUNT} sites number_new_sites",
    "settings.min_sites": "min_number_sites",
    "settings.max_sites": "max_number_sites max_open_sites",
    "settings.capacity": "site_capacity",
    "settings.outbound_rate": f"{_RATES} cost_unit_km rate_unit_km outbound_cost outbound_cost_km outbound_rate_km",
    "settings.inbound_rate": "inbound_cost inbound_cost_km inbound_rate_km inbound_freight_rate",
    "settings.vehicle_capacity": "capacity payload vehicle_payload vehicle_size vehicleload truckload",
    "settings.vehicle_cost": "vehicle_fixed_cost cost_per_route cost_per_trip route_cost",
    "settings.years": "planning_years horizon_years planning_horizon_years project_life amortisation_years",
    "settings.discount_rate": "interest_rate wacc cost_of_capital hurdle_rate",
    "settings.truckload": "full_truckload truck_capacity truck_size full_load",
    "settings.speed": "vehicle_speed driving_speed",
    "settings.single_source": "single_sourcing",
    "settings.carbon_price": "co2_price carbon_tax co2_tax carbon_cost co2_cost",
    "settings.outbound_co2": "outbound_emissions outbound_emission_factor",
    "settings.inbound_co2": "inbound_emissions inbound_emission_factor",
    "settings.versus": "trade_cost_against second_objective",
    "settings.circuity": "circuity_factor detour_factor road_factor",
}

CHOICES = {
    "open": "opened",
    "closed": "close",
    "yes": "y true 1 x open existing",
    "no": "n false 0 closed candidate new",
    "outbound": "delivery secondary",
    "inbound": "primary trunk replenishment",
    "km": "kilometre kilometres kilometer kilometers",
    "mi": "mile miles",
}
NO_LANE = ("-", "--", "–", "—", "−", "n/a", "x", "---", "×", "n.a.", "na", "none", "no", "inf", "∞")
FLAGS = {"yes", "no", "y", "n", "true", "false", "x", "ja", "nein", "oui", "non", "✓", "open", "closed"}
FILLERS = "a an the of per in for each average avg mean expected estimated planned"

# What the name or the title of a table of pairs says that its numbers are.
COST_WORDS = "costs prices rates tariffs fees charges kosten transportkosten"
LANE_WORDS = "lanes freight shipping transport transportation haulage"
DISTANCE_WORDS = "distances dist km kilometres kilometers miles mileage entfernung entfernungen"
OTHER_PAIR_WORDS = (
    "time hours minutes days duration flows shipments shipped quantity volumes demand capacity solution results plan "
    "decisions allocation assignments emissions co2"
)

# A heading that ends in one of these holds a label, even if that is a number.
LABEL_WORDS = "id no nr code ref index row rank name zip postcode zipcode plz phone telephone mobile tel fax address"
# Text under or among these words may state a rule, so it is no label.
RULE_WORDS = "must only required allowed forbidden excluded pickup pick collection backhaul return"
RULE_WORDS += " exclude inactive disabled cancelled canceled discontinued obsolete"
LINE_WORDS = "orders lines shipments deliveries invoices history transactions product sku item"  # rows that add up
LOAD_WORDS = "weight volume cube payload demand capacity load order max maximum total limit space in of"
WINDOW_WORDS = "window time hours open opening delivery slot tw"
POINT_WORDS = "coordinates coords gps geo geocode geolocation location position latlon latlng latlong koordinaten"
REMARK_WORDS = "notes remarks comments readme about cover info instructions guide"

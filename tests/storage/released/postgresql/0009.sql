CREATE FUNCTION public.journal_refuse() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'the journal is append-only'; END $$;
CREATE TABLE public.alerts (
    id bigint NOT NULL,
    uid text NOT NULL,
    monitor_id bigint NOT NULL,
    kind text NOT NULL,
    episode bigint NOT NULL,
    state text NOT NULL,
    severity text NOT NULL,
    summary text NOT NULL,
    details json NOT NULL,
    raised_at bigint NOT NULL,
    updated_at bigint NOT NULL,
    resolved_at bigint,
    incident bigint,
    broke double precision,
    detected double precision,
    direction integer,
    held_until bigint DEFAULT '0'::bigint NOT NULL
);
CREATE SEQUENCE public.alerts_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.alerts_id_seq OWNED BY public.alerts.id;
CREATE TABLE public.audits (
    id bigint NOT NULL,
    monitor_id bigint NOT NULL,
    created_at bigint NOT NULL,
    revision bigint NOT NULL,
    settings json NOT NULL,
    package_version text NOT NULL,
    first_time bigint NOT NULL,
    last_time bigint NOT NULL,
    data_hash text NOT NULL,
    result json NOT NULL
);
CREATE SEQUENCE public.audits_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.audits_id_seq OWNED BY public.audits.id;
CREATE TABLE public.betawatch_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.charts (
    monitor_id bigint NOT NULL,
    series json NOT NULL
);
CREATE TABLE public.definitions (
    name text NOT NULL,
    settings json NOT NULL,
    version bigint NOT NULL,
    cursor json NOT NULL,
    settled boolean NOT NULL,
    busy_until bigint NOT NULL,
    retimed boolean NOT NULL,
    columns json NOT NULL,
    notices json NOT NULL,
    grain text,
    polled_at bigint,
    home text
);
CREATE TABLE public.journal (
    id bigint NOT NULL,
    at bigint NOT NULL,
    monitor text NOT NULL,
    alert_id bigint,
    action text NOT NULL,
    actor text NOT NULL,
    comment text NOT NULL,
    details json NOT NULL
);
CREATE SEQUENCE public.journal_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.journal_id_seq OWNED BY public.journal.id;
CREATE TABLE public.monitors (
    id bigint NOT NULL,
    name text NOT NULL,
    definition text NOT NULL,
    group_value text,
    revision bigint NOT NULL,
    changes json NOT NULL,
    observations bigint NOT NULL,
    revised bigint NOT NULL,
    last_time bigint,
    problems json NOT NULL,
    trouble text,
    silenced_until bigint NOT NULL,
    next_audit_at bigint NOT NULL,
    audit_lease_until bigint NOT NULL,
    last_audit_id bigint,
    p_value double precision,
    last_break bigint
);
CREATE SEQUENCE public.monitors_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.monitors_id_seq OWNED BY public.monitors.id;
CREATE TABLE public.observations (
    monitor_id bigint NOT NULL,
    "time" bigint NOT NULL,
    key text NOT NULL,
    revision bigint NOT NULL,
    received_at bigint NOT NULL,
    cells text NOT NULL
);
CREATE TABLE public.origins (
    definition text NOT NULL,
    label text NOT NULL,
    name text NOT NULL,
    status text NOT NULL,
    first_time bigint,
    last_time bigint,
    rows_read bigint NOT NULL,
    details json NOT NULL
);
CREATE TABLE public.outbox (
    id bigint NOT NULL,
    uid text NOT NULL,
    alert_id bigint NOT NULL,
    channel text NOT NULL,
    event text NOT NULL,
    payload json NOT NULL,
    state text NOT NULL,
    attempts integer NOT NULL,
    created_at bigint NOT NULL,
    due_at bigint NOT NULL,
    sent_at bigint,
    last_error text,
    incident bigint,
    reached json
);
CREATE SEQUENCE public.outbox_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.outbox_id_seq OWNED BY public.outbox.id;
CREATE TABLE public.outbox_news (
    delivery_id bigint NOT NULL,
    alert_id bigint NOT NULL
);
CREATE TABLE public.outcome_sources (
    definition text NOT NULL,
    reading json NOT NULL
);
CREATE TABLE public.outcomes (
    definition text NOT NULL,
    "time" bigint NOT NULL,
    group_value text NOT NULL,
    key text NOT NULL,
    cells text NOT NULL
);
CREATE TABLE public.packs (
    monitor_id bigint NOT NULL,
    last_time bigint NOT NULL,
    versions bigint NOT NULL,
    revision bigint NOT NULL,
    columns json NOT NULL,
    content bytea NOT NULL
);
CREATE TABLE public.periods (
    monitor_id bigint NOT NULL,
    resolution integer NOT NULL,
    number bigint NOT NULL,
    first_time bigint NOT NULL,
    sums bytea NOT NULL
);
CREATE TABLE public.processes (
    uid text NOT NULL,
    edition text NOT NULL,
    rank bigint NOT NULL,
    seen_at bigint NOT NULL,
    stopped boolean NOT NULL,
    refusal text,
    monitors json NOT NULL,
    channels json NOT NULL
);
CREATE TABLE public.pushes (
    definition text NOT NULL,
    digest text NOT NULL
);
CREATE TABLE public.set_aside (
    id bigint NOT NULL,
    monitor_id bigint NOT NULL,
    "position" bigint,
    fingerprint text,
    place text NOT NULL,
    reason text NOT NULL,
    content text NOT NULL,
    "time" bigint,
    origin text
);
CREATE SEQUENCE public.set_aside_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.set_aside_id_seq OWNED BY public.set_aside.id;
CREATE TABLE public.watches (
    monitor_id bigint NOT NULL,
    version bigint NOT NULL,
    taken_revision bigint NOT NULL,
    phase text NOT NULL,
    statistic double precision,
    threshold double precision,
    fresh_at bigint NOT NULL,
    progress json NOT NULL,
    trace bytea
);
ALTER TABLE ONLY public.alerts ALTER COLUMN id SET DEFAULT nextval('public.alerts_id_seq'::regclass);
ALTER TABLE ONLY public.audits ALTER COLUMN id SET DEFAULT nextval('public.audits_id_seq'::regclass);
ALTER TABLE ONLY public.journal ALTER COLUMN id SET DEFAULT nextval('public.journal_id_seq'::regclass);
ALTER TABLE ONLY public.monitors ALTER COLUMN id SET DEFAULT nextval('public.monitors_id_seq'::regclass);
ALTER TABLE ONLY public.outbox ALTER COLUMN id SET DEFAULT nextval('public.outbox_id_seq'::regclass);
ALTER TABLE ONLY public.set_aside ALTER COLUMN id SET DEFAULT nextval('public.set_aside_id_seq'::regclass);
INSERT INTO public.alerts VALUES (1, '40bc7ffe-148b-41b3-b7ec-604d66882fbb', 1, 'instability', 0, 'acknowledged', 'critical', 'm: y rose by 9.02 (148%) for the same x from 2020-04-10', '{"break":{"index":99,"time":"2020-04-10","label":"2020-04-10","interval":[99,99],"interval_times":["2020-04-10","2020-04-10"],"interval_labels":["2020-04-10","2020-04-10"],"kind":"step","p_value":4.632416436467479e-21,"effect":15.314786968547617,"ambiguous":false,"shift":9.023789229172943,"rms_shift":9.023789229172943,"shift_percent":148.10390200274293,"error_ratio":15.347400427824768,"error_growth":15.347400427824768,"loss_ratio":null,"loss":null,"glitches":0,"changed":[{"name":"Intercept","before":0.9179347324028512,"after":10.076717565886211,"interval":[8.635020270061542,9.68254539690518]}],"visible":["Intercept"],"dummies":[]},"found_by":"detector","detected_time":"2020-04-14","detail":"In the fit, intercept moved from 0.92 to 10.1.","advice":"Find out what changed then, in the data or in the world. If the change is real and will last, rebaseline.","silenced":false}', 1893456000000000, 1893456000000000, NULL, NULL, NULL, NULL, NULL, 0);
INSERT INTO public.audits VALUES (1, 1, 1893456000000000, 1, '{"formula":"y ~ x","levels":{},"axis":{"grain":"day","zone":"UTC","decimals":0},"audit":{"method":"calibrated","alpha":0.05,"seed":0,"subset":null,"strict":false,"paper":{},"deployed":{"forecast":null,"expect":null,"benchmark":null},"by_row":false,"model_version":null,"given":[]},"ripeness":{"through":null,"least":0.8,"width":1}}', '0.3.0', 1577836800000000, 1585526400000000, 'cb08eb07ede1dbf5e59188d91315750f4ec5e480e6ed1425e23644f109030637', '{"verdict":"No coefficient change found (p = 0.87, 90 rows). A lasting change of 0.54 (0.91σ) in the fitted values, midway, would likely have shown.","formula":"y ~ x","response":"y","method":"calibrated","alpha":0.05,"seed":0,"subset":null,"paper_options":{},"n":90,"periods":90,"dropped_rows":0,"first_time":"2020-01-01","last_time":"2020-03-30","first_label":"2020-01-01","last_label":"2020-03-30","data_hash":"cb08eb07ede1dbf5e59188d91315750f4ec5e480e6ed1425e23644f109030637","statistic":2.025931298225982,"critical_value":3.301478208753931,"p_value":0.8741383142690735,"rejected":false,"reliable":true,"detectable_effect":0.9090917928637539,"detectable_shift":0.5387857978493785,"breaks":[],"findings":[],"season":null,"stuck":[],"likely_forecast":"x","dummies":[],"regimes":[{"start":0,"stop":90,"first_time":"2020-01-01","last_time":"2020-03-30","first_label":"2020-01-01","last_label":"2020-03-30","coefficients":{"Intercept":0.9875409836065581,"x":1.0034481241060622},"standard_errors":{"Intercept":0.11638718104013866,"x":0.02005804440896942},"noise":0.5926638014761252}],"paper":{"V":{"statistic":1.7996505651158126,"critical_value":3.748349790563452,"p_value":1.0,"rejected":false},"Q":{"statistic":1.7874423701592708,"critical_value":3.5111904136331304,"p_value":1.0,"rejected":false}},"notes":["x seems to predict y. It ran low by 1 (17%) on average. To test whether x is right, set `forecast` (--forecast x)."],"disagreement":null}');
INSERT INTO public.audits VALUES (2, 1, 1893456000000000, 2, '{"formula":"y ~ x","levels":{},"axis":{"grain":"day","zone":"UTC","decimals":0},"audit":{"method":"calibrated","alpha":0.05,"seed":0,"subset":null,"strict":false,"paper":{},"deployed":{"forecast":null,"expect":null,"benchmark":null},"by_row":false,"model_version":null,"given":[]},"ripeness":{"through":null,"least":0.8,"width":1}}', '0.3.0', 1577836800000000, 1588982400000000, 'c21f4b7a15a5495981f8142674afe36f0ca0a2c3d38110aafc8c7427fdd9e28c', '{"verdict":"y rose by 9.02 (148%) for the same x from 2020-04-10; intercept moved from 0.92 to 10.1. The coefficients changed (p < 1e-08, 129 rows).","formula":"y ~ x","response":"y","method":"calibrated","alpha":0.05,"seed":0,"subset":null,"paper_options":{},"n":129,"periods":129,"dropped_rows":1,"first_time":"2020-01-01","last_time":"2020-05-09","first_label":"2020-01-01","last_label":"2020-05-09","data_hash":"c21f4b7a15a5495981f8142674afe36f0ca0a2c3d38110aafc8c7427fdd9e28c","statistic":9.894513650257545,"critical_value":3.199178687066185,"p_value":4.632416436467479e-21,"rejected":true,"reliable":true,"detectable_effect":0.7145693851294793,"detectable_shift":null,"breaks":[{"index":99,"time":"2020-04-10","label":"2020-04-10","interval":[99,99],"interval_times":["2020-04-10","2020-04-10"],"interval_labels":["2020-04-10","2020-04-10"],"kind":"step","p_value":4.632416436467479e-21,"effect":15.314786968547617,"ambiguous":false,"shift":9.023789229172943,"rms_shift":9.023789229172943,"shift_percent":148.10390200274293,"error_ratio":15.347400427824768,"error_growth":15.347400427824768,"loss_ratio":null,"loss":null,"glitches":0,"changed":[{"name":"Intercept","before":0.9179347324028512,"after":10.076717565886211,"interval":[8.635020270061542,9.68254539690518]}],"visible":["Intercept"],"dummies":[]}],"findings":[{"kind":"step","breaks":[0],"rows":30,"first_time":"2020-04-10","last_time":"2020-05-09","first_label":"2020-04-10","last_label":"2020-05-09","shift":9.023789229172943,"rms_shift":9.023789229172943,"shift_percent":148.10390200274293,"error_ratio":15.347400427824768,"error_growth":15.347400427824768,"loss_ratio":null,"loss":null,"reference":{"rows":99,"first_time":"2020-01-01","last_time":"2020-04-09","first_label":"2020-01-01","last_label":"2020-04-09"},"stood_at":null,"weight":3.3395952726210703,"summary":"y rose by 9.02 (148%) for the same x from 2020-04-10; intercept moved from 0.92 to 10.1"}],"season":null,"stuck":[],"likely_forecast":null,"dummies":[],"regimes":[{"start":0,"stop":99,"first_time":"2020-01-01","last_time":"2020-04-09","first_label":"2020-01-01","last_label":"2020-04-09","coefficients":{"Intercept":0.917934732402852,"x":1.0146946480570338},"standard_errors":{"Intercept":0.10972751217323308,"x":0.018716962368628378},"noise":0.5892206824492785},{"start":99,"stop":129,"first_time":"2020-04-10","last_time":"2020-05-09","first_label":"2020-04-10","last_label":"2020-05-09","coefficients":{"Intercept":10.076717565886211,"x":0.9882253138785205},"standard_errors":{"Intercept":0.24366395798143475,"x":0.037459975082661905},"noise":0.5840012385574297}],"paper":{"V":{"statistic":2.8416521159556147,"critical_value":3.771864167449394,"p_value":0.5561225766438513,"rejected":false},"Q":{"statistic":2.7807635256477976,"critical_value":3.534290151403866,"p_value":0.3736185019459735,"rejected":false}},"notes":[],"disagreement":"The paper''s V and Q find no change, because a large break inflates the variance that it is measured against there."}');
INSERT INTO public.betawatch_version VALUES ('0009');
INSERT INTO public.charts VALUES (1, '{"format":1,"rows":129,"times":[1577836800000000,1577923200000000,1578009600000000,1578096000000000,1578182400000000,1578355200000000,1578441600000000,1578528000000000,1578614400000000,1578700800000000,1578787200000000,1578873600000000,1578960000000000,1579046400000000,1579132800000000,1579219200000000,1579305600000000,1579392000000000,1579478400000000,1579564800000000,1579651200000000,1579737600000000,1579824000000000,1579910400000000,1579996800000000,1580083200000000,1580169600000000,1580256000000000,1580342400000000,1580428800000000,1580515200000000,1580601600000000,1580688000000000,1580774400000000,1580860800000000,1580947200000000,1581033600000000,1581120000000000,1581206400000000,1581292800000000,1581379200000000,1581465600000000,1581552000000000,1581638400000000,1581724800000000,1581811200000000,1581897600000000,1581984000000000,1582070400000000,1582156800000000,1582243200000000,1582329600000000,1582416000000000,1582502400000000,1582588800000000,1582675200000000,1582761600000000,1582848000000000,1582934400000000,1583020800000000,1583107200000000,1583193600000000,1583280000000000,1583366400000000,1583452800000000,1583539200000000,1583625600000000,1583712000000000,1583798400000000,1583884800000000,1583971200000000,1584057600000000,1584144000000000,1584230400000000,1584316800000000,1584403200000000,1584489600000000,1584576000000000,1584662400000000,1584748800000000,1584835200000000,1584921600000000,1585008000000000,1585094400000000,1585180800000000,1585267200000000,1585353600000000,1585440000000000,1585526400000000,1585612800000000,1585699200000000,1585785600000000,1585872000000000,1585958400000000,1586044800000000,1586131200000000,1586217600000000,1586304000000000,1586390400000000,1586476800000000,1586563200000000,1586649600000000,1586736000000000,1586822400000000,1586908800000000,1586995200000000,1587081600000000,1587168000000000,1587254400000000,1587340800000000,1587427200000000,1587513600000000,1587600000000000,1587686400000000,1587772800000000,1587859200000000,1587945600000000,1588032000000000,1588118400000000,1588204800000000,1588291200000000,1588377600000000,1588464000000000,1588550400000000,1588636800000000,1588723200000000,1588809600000000,1588896000000000,1588982400000000],"breaks":[[1586476800000000,1586476800000000,1586476800000000]],"path":[null,null,null,null,null,0.9348,1.111,1.188,1.262,1.425,1.534,1.596,1.743,1.781,1.905,1.999,2.067,2.113,2.189,2.235,2.293,2.349,2.39,2.495,2.59,2.728,2.781,2.835,2.882,2.945,3.04,3.116,3.218,3.319,3.395,3.447,3.498,3.611,3.667,3.727,3.794,3.876,3.986,4.072,4.177,4.26,4.311,4.422,4.467,4.563,4.686,4.729,4.766,4.884,4.934,5.019,5.096,5.134,5.21,5.265,5.322,5.42,5.523,5.606,5.662,5.769,5.861,5.954,6.004,6.072,6.171,6.224,6.338,6.463,6.557,6.687,6.746,6.814,6.899,7.021,7.159,7.294,7.412,7.546,7.692,7.797,7.925,8.025,8.166,8.264,8.405,8.549,8.662,8.802,8.996,9.126,9.291,9.476,9.684,9.895,9.663,9.469,9.252,8.975,8.685,8.457,8.186,7.966,7.714,7.455,7.243,7.013,6.746,6.548,6.255,6.014,5.772,5.499,5.164,4.887,4.56,4.21,3.868,3.482,3.178,null,null,null,null],"critical_value":3.199178687066185,"residuals":[-2.95,-2.406,-1.154,-1.429,-2.218,-2.941,-1.77,-1.838,-3.054,-2.382,-1.75,-3.086,-1.334,-2.769,-2.338,-1.966,-1.561,-2.13,-1.558,-1.774,-1.762,-1.43,-2.706,-2.554,-3.209,-1.638,-1.786,-1.541,-1.91,-2.798,-2.094,-2.822,-2.87,-2.146,-1.654,-1.609,-3.018,-1.746,-1.741,-1.99,-2.398,-2.874,-2.402,-2.91,-2.286,-1.534,-2.889,-1.298,-2.726,-3.041,-1.23,-1.238,-2.974,-1.382,-2.43,-1.986,-1.054,-1.869,-1.398,-1.566,-2.281,-2.53,-2.218,-1.254,-2.662,-2.31,-2.126,-1.094,-1.449,-2.178,-1.166,-2.361,-2.73,-2.178,-2.634,-1.062,-1.41,-1.566,-2.534,-2.509,-2.498,-2.406,-2.141,-2.71,-1.998,-1.934,-1.502,-2.63,-1.186,-2.214,-1.889,-1.218,-2.126,-2.501,-1.33,-2.558,-2.054,-2.842,-2.81,7.134,5.966,6.511,7.762,7.794,6.699,7.51,6.282,7.146,7.078,6.17,6.534,7.166,5.831,7.582,6.454,6.579,6.95,7.662,6.786,7.358,7.45,7.154,7.486,6.211,6.362,6.014,7.279,7.13,7.682],"window":17,"band":[[-3.51,-3.466,-3.395,-3.524,-3.496,-3.527,-3.492,-3.442,-3.405,-3.294,-3.264,-3.221,-3.203,-3.204,-3.153,-3.211,-3.395,-3.257,-3.224,-3.23,-3.044,-3.138,-3.042,-3.128,-3.244,-3.242,-3.24,-3.237,-3.368,-3.369,-3.346,-3.283,-3.263,-3.178,-3.195,-3.291,-3.269,-3.299,-3.316,-3.369,-3.353,-3.388,-3.432,-3.464,-3.564,-3.469,-3.499,-3.498,-3.551,-3.521,-3.421,-3.376,-3.27,-3.304,-3.331,-3.201,-3.289,-3.223,-3.054,-3.066,-3.054,-2.889,-2.905,-2.893,-3.015,-3.004,-3.094,-3.129,-3.135,-3.098,-3.099,-3.141,-3.185,-3.143,-3.125,-3.207,-3.162,-3.146,-3.146,-3.157,-3.183,-3.108,-3.092,-3.034,-2.998,-3.035,-3.058,-3.062,-3.011,-3.081,-3.153,-3.183,-3.128,-3.17,-3.219,-3.264,-3.223,-3.218,-3.268,5.745,5.817,5.702,5.703,5.761,5.595,5.629,5.625,5.638,5.635,5.755,5.788,5.817,5.851,5.876,5.878,5.863,5.792,5.664,5.756,5.798,5.775,5.954,5.925,5.963,5.985,5.951,5.914,5.89,5.816],[-0.8811,-0.9622,-0.9489,-0.9729,-0.8593,-0.9135,-0.9643,-0.9815,-0.9414,-0.956,-0.8861,-1.002,-1.06,-0.9654,-0.9891,-1.024,-1.001,-0.9719,-0.9352,-0.9047,-0.9521,-1.03,-1.047,-1.018,-1.009,-1.079,-1.025,-1.034,-1.049,-1.047,-1.106,-1.085,-1.086,-1.132,-1.205,-1.241,-1.351,-1.277,-1.271,-1.124,-1.129,-1.113,-0.9621,-0.8804,-0.9412,-0.8436,-0.8947,-0.9242,-0.7605,-0.7288,-0.6556,-0.6022,-0.6337,-0.6286,-0.6822,-0.6192,-0.6922,-0.7091,-0.771,-0.7423,-0.7792,-0.8509,-0.8092,-0.8136,-0.779,-0.922,-0.922,-0.8477,-0.8227,-0.7756,-0.7754,-0.7681,-0.8701,-0.8821,-0.8799,-0.8665,-1.018,-1.091,-1.012,-1.173,-1.009,-1.023,-1.005,-0.8958,-1.057,-1.149,-1.099,-1.097,-1.094,-1.065,-1.04,-1.005,-0.9773,-0.9439,-0.9135,-0.9624,-0.9092,-1.091,-1.027,8.211,8.16,8.126,8.061,8.047,8.06,8.126,8.078,8.032,8.013,8.093,8.093,8.016,7.942,7.97,7.966,7.972,7.95,7.954,7.992,8.02,8.103,8.064,8.016,8.051,8.095,8.144,8.07,8.135,8.132]],"unit":"row","outcome":[0.0,7.74,4.88,11.8,6.9,9.26,6.32,2.14,8.12,4.68,1.2,7.06,4.7,10.46,6.78,3.04,10.64,5.96,2.42,9.4,5.3,1.52,7.44,3.48,10.02,7.48,3.22,10.66,6.18,1.18,9.08,4.24,0.08,8.0,4.38,11.62,6.1,3.26,10.46,6.1,1.58,8.3,4.66,0.04,7.86,4.5,10.34,7.82,2.28,9.16,6.86,2.74,8.2,5.68,0.52,8.16,4.98,11.36,7.72,3.44,9.92,5.56,1.76,9.92,4.4,0.64,8.02,4.94,11.78,6.94,3.84,9.84,5.36,1.8,8.54,6.0,1.54,8.58,3.5,10.72,6.62,2.6,10.06,5.38,1.98,9.24,5.56,0.32,8.96,3.82,11.34,7.9,2.88,9.7,6.76,1.42,9.12,4.22,0.14,17.28,12.0,19.74,16.88,12.8,18.9,15.6,10.26,18.32,14.14,9.12,16.68,13.2,19.06,16.7,11.46,18.78,15.04,11.64,17.96,14.42,10.4,17.3,13.52,19.44,15.48,11.02,19.48,15.22,11.66],"prediction":[2.95039,10.1456,6.03407,13.2293,9.11776,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829,11.1735,7.06197,2.95039,10.1456,6.03407,13.2293,9.11776,5.00618,12.2014,8.08986,3.97829],"smoothed":false,"noise":[0.6607,0.6338,0.6103,0.6468,0.6543,0.6509,0.6315,0.6119,0.6106,0.5686,0.5768,0.5394,0.515,0.5347,0.5187,0.5257,0.5814,0.5495,0.5488,0.5642,0.5159,0.5171,0.496,0.5243,0.5619,0.5434,0.5527,0.5565,0.5917,0.5914,0.5816,0.5649,0.5593,0.5295,0.5226,0.5604,0.5419,0.5555,0.5534,0.5874,0.5825,0.5871,0.6237,0.6458,0.6633,0.6487,0.6514,0.6447,0.6899,0.6883,0.6869,0.693,0.6602,0.6673,0.6558,0.6672,0.6525,0.6357,0.5979,0.6078,0.6009,0.566,0.5815,0.5757,0.5947,0.542,0.5505,0.5785,0.5858,0.6005,0.6018,0.6062,0.5746,0.5637,0.5596,0.5789,0.5282,0.5014,0.5207,0.4953,0.5428,0.5219,0.5251,0.5553,0.497,0.4811,0.4978,0.5007,0.4941,0.5187,0.5455,0.5499,0.5866,0.5889,0.6239,0.6341,0.6175,0.5911,0.6216,0.6234,0.5851,0.6292,0.6281,0.601,0.6271,0.649,0.6389,0.6122,0.6083,0.5706,0.5682,0.5356,0.5101,0.5152,0.5089,0.4865,0.4963,0.5553,0.5194,0.5161,0.5345,0.503,0.4877,0.4792,0.4945,0.5147,0.5088,0.5336,0.5472],"rolling":{"times":[1578787200000000,1578873600000000,1578960000000000,1579046400000000,1579132800000000,1579219200000000,1579305600000000,1579392000000000,1579478400000000,1579564800000000,1579651200000000,1579737600000000,1579824000000000,1579910400000000,1580083200000000,1580169600000000,1580256000000000,1580342400000000,1580428800000000,1580515200000000,1580601600000000,1580688000000000,1580774400000000,1580860800000000,1580947200000000,1581033600000000,1581120000000000,1581292800000000,1581379200000000,1581465600000000,1581552000000000,1581638400000000,1581724800000000,1581811200000000,1581897600000000,1581984000000000,1582070400000000,1582156800000000,1582243200000000,1582329600000000,1582502400000000,1582588800000000,1582675200000000,1582761600000000,1582848000000000,1582934400000000,1583020800000000,1583107200000000,1583193600000000,1583280000000000,1583366400000000,1583452800000000,1583539200000000,1583625600000000,1583798400000000,1583884800000000,1583971200000000,1584057600000000,1584144000000000,1584230400000000,1584316800000000,1584403200000000,1584489600000000,1584576000000000,1584662400000000,1584748800000000,1584835200000000,1585008000000000,1585094400000000,1585180800000000,1585267200000000,1585353600000000,1585440000000000,1585526400000000,1585612800000000,1585699200000000,1585785600000000,1585872000000000,1585958400000000,1586044800000000,1586217600000000,1586304000000000,1586390400000000,1586476800000000,1586563200000000,1586649600000000,1586736000000000,1586822400000000,1586908800000000,1586995200000000,1587081600000000,1587168000000000,1587254400000000,1587340800000000,1587513600000000,1587600000000000,1587686400000000,1587772800000000,1587859200000000,1587945600000000,1588032000000000,1588118400000000],"rows":20,"coefficients":{"Intercept":[1.0833748,1.3377681,1.3698478,1.2936768,1.3175457,1.3528885,1.3531367,1.3396457,1.3188988,1.1548711,1.1753197,1.1054054,0.94227273,0.87016328,0.8740999,0.82417541,0.82734547,0.87145669,0.76716535,0.78405745,0.72304099,0.57459459,0.48954545,0.50956311,0.49105651,0.54757721,0.50330167,0.47094488,0.57066929,0.63025904,0.82025739,0.98408949,1.0448649,0.91862264,0.97662556,1.0536494,1.0446857,1.115164,1.1111688,1.1666542,1.1269781,1.3175234,1.2540541,1.1192264,1.0637051,1.1286993,1.1869304,1.1267812,1.1948918,1.0665042,1.0036725,0.98008699,1.1410811,1.2045455,1.1400682,1.0696358,1.0566635,1.036435,1.0072835,1.0509843,1.0367325,1.0683341,1.1908108,1.0522727,0.96860106,1.002457,0.98268813,0.88608874,0.90901575,0.95523622,0.97594255,0.82894185,0.69093652,0.63243243,0.58086792,1.2125307,0.75496303,1.0704749,1.9608201,1.8494156,2.3062375,3.3944233,3.8763267,4.3091892,5.5241132,5.1027184,5.5854943,6.1701907,6.1936129,6.4529221,7.5378679,7.7337585,8.3492301,9.9956757,10.159717,10.141312,10.164527,10.114995,10.103057,9.9549213,10.03252,10.141673],"x":[0.9791587,0.94485777,0.94240638,0.9453949,0.92315393,0.9106101,0.9201744,0.91944882,0.93635895,0.96635007,0.96734232,0.97314988,1.0047793,1.0122109,1.0238085,1.0374166,1.0223544,1.0169882,1.036122,1.0308797,1.0369304,1.0495774,1.0664034,1.0635437,1.0866781,1.06097,1.0728765,1.0673031,1.0427559,1.0399487,1.0177026,0.98658689,0.98099711,0.99707547,0.98028339,0.98782079,0.99427408,0.9790253,0.97890909,0.96880975,0.98326978,0.96631634,0.97319339,0.99075472,1.0089268,0.99665973,1.0002097,1.0202462,1.0025455,1.0145267,1.0343419,1.0269639,1.0087027,1.0000441,1.0076148,1.0098647,1.0045758,1.0057707,1.0124409,1.0059646,0.99371634,0.99514137,0.98029975,1.0004104,1.0170035,1.001484,1.0092649,1.0312952,1.0329134,1.0205315,1.0291203,1.0438894,1.0626535,1.0626345,1.0712264,1.1183686,1.2939017,1.3168521,1.2501265,1.3535455,1.3783688,1.2464442,1.2312591,1.2333613,1.0803774,1.2557282,1.2494693,1.1954528,1.3241003,1.3362727,1.2031631,1.2701085,1.2298695,1.0006437,0.9790566,0.98797691,0.97882414,0.97686368,0.97433188,0.98793307,0.98566929,0.96808684]},"widening":{"Intercept":2.5316327331517945,"x":2.530083162304686}},"sketch":[-2.678,-1.292,-2.58,-1.804,-2.718,-2.418,-2.147,-1.764,-1.844,-1.768,-2.068,-2.882,-1.712,-2.083,-2.458,-2.508,-1.632,-2.382,-1.866,-2.558,-2.598,-2.212,-2.012,-2.136,-2.106,-1.906,-1.636,-1.482,-2.406,-1.736,-2.486,-1.61,-1.814,-2.086,-2.406,-1.236,-2.05,-2.504,-2.274,-2.214,-2.066,-1.7,-1.554,-2.314,-1.944,-2.448,3.43,7.136,7.246,6.896,7.112,6.352,6.498,6.872,7.306,7.072,7.302,6.848,6.188,7.363],"events":[],"versions":[]}');
INSERT INTO public.definitions VALUES ('m', '{"formula":"y ~ x","time":"date","notify":["ops"],"alpha":0.05,"fleet_alpha":null,"horizon":null,"warmup":null,"method":"calibrated","covariance":null,"kappa":null,"trim":null,"forecast":null,"expect":null,"benchmark":null,"model_version":null,"outcomes":null,"outcome_after":null,"holidays":null,"events":null,"missing":[],"also_alert":[],"min_effect":"auto","group_by":null,"key":[],"timezone":"UTC","date_format":null,"stale_after":"auto","failing_after":null,"keep":null,"rebaseline":"manual","owner":"","labels":{},"source":"rows pushed to the API","source_hash":"05a28dd8c9cfbc52","poll":"1m","audit":"1d"}', 2, '{"version":1,"time":"date","grain":"day","numbers":"","order":"","decimal":"","other_decimal":[],"code_page":"","names":["date","x","y"],"repeated_hour":{},"last_push":[4184363008,{}],"nature":{"log":false,"doubts":1,"survey_at":1,"reread":false,"pushed":[131,0,0,1]}}', true, 0, false, '["x","y"]', '[]', 'day', 1893456000000000, 'e3b0c44298fc1c14');
INSERT INTO public.journal VALUES (1, 1893456000000000, 'm', NULL, 'configured', 'betawatch', '', '{"formula":"y ~ x","time":"date","notify":["ops"],"alpha":0.05,"fleet_alpha":null,"horizon":null,"warmup":null,"method":"calibrated","covariance":null,"kappa":null,"trim":null,"forecast":null,"expect":null,"benchmark":null,"model_version":null,"outcomes":null,"outcome_after":null,"holidays":null,"events":null,"missing":[],"also_alert":[],"min_effect":"auto","group_by":null,"key":[],"timezone":"UTC","date_format":null,"stale_after":"auto","failing_after":null,"keep":null,"rebaseline":"manual","owner":"","labels":{},"source":"rows pushed to the API","source_hash":"05a28dd8c9cfbc52","poll":"1m","audit":"1d"}');
INSERT INTO public.journal VALUES (2, 1893456000000000, 'm', 1, 'opened', 'betawatch', '', '{"kind":"instability","severity":"critical","summary":"m: y rose by 9.14 (138%) for the same x from 2020-04-10"}');
INSERT INTO public.journal VALUES (3, 1893456000000000, 'm', 1, 'acknowledged', 'tester', 'seen', '{"kind":"instability","severity":"critical","summary":"m: y rose by 9.02 (148%) for the same x from 2020-04-10"}');
INSERT INTO public.monitors VALUES (1, 'm', 'm', NULL, 2, '[[2,1578268800000000,""]]', 130, 1, 1588982400000000, '{}', NULL, 0, 1893542400000000, 0, 2, 4.632416436467479e-21, 1586476800000000);
INSERT INTO public.observations VALUES (1, 1577836800000000, '', 1, 1893456000000000, '{"x":0.0,"y":0.0}');
INSERT INTO public.observations VALUES (1, 1577923200000000, '', 1, 1893456000000000, '{"x":7.0,"y":7.74}');
INSERT INTO public.observations VALUES (1, 1578009600000000, '', 1, 1893456000000000, '{"x":3.0,"y":4.88}');
INSERT INTO public.observations VALUES (1, 1578096000000000, '', 1, 1893456000000000, '{"x":10.0,"y":11.8}');
INSERT INTO public.observations VALUES (1, 1578182400000000, '', 1, 1893456000000000, '{"x":6.0,"y":6.9}');
INSERT INTO public.observations VALUES (1, 1578268800000000, '', 1, 1893456000000000, '{"x":2.0,"y":3.6}');
INSERT INTO public.observations VALUES (1, 1578355200000000, '', 1, 1893456000000000, '{"x":9.0,"y":9.26}');
INSERT INTO public.observations VALUES (1, 1578441600000000, '', 1, 1893456000000000, '{"x":5.0,"y":6.32}');
INSERT INTO public.observations VALUES (1, 1578528000000000, '', 1, 1893456000000000, '{"x":1.0,"y":2.1399999999999997}');
INSERT INTO public.observations VALUES (1, 1578614400000000, '', 1, 1893456000000000, '{"x":8.0,"y":8.12}');
INSERT INTO public.observations VALUES (1, 1578700800000000, '', 1, 1893456000000000, '{"x":4.0,"y":4.68}');
INSERT INTO public.observations VALUES (1, 1578787200000000, '', 1, 1893456000000000, '{"x":0.0,"y":1.2}');
INSERT INTO public.observations VALUES (1, 1578873600000000, '', 1, 1893456000000000, '{"x":7.0,"y":7.06}');
INSERT INTO public.observations VALUES (1, 1578960000000000, '', 1, 1893456000000000, '{"x":3.0,"y":4.7}');
INSERT INTO public.observations VALUES (1, 1579046400000000, '', 1, 1893456000000000, '{"x":10.0,"y":10.46}');
INSERT INTO public.observations VALUES (1, 1579132800000000, '', 1, 1893456000000000, '{"x":6.0,"y":6.78}');
INSERT INTO public.observations VALUES (1, 1579219200000000, '', 1, 1893456000000000, '{"x":2.0,"y":3.04}');
INSERT INTO public.observations VALUES (1, 1579305600000000, '', 1, 1893456000000000, '{"x":9.0,"y":10.64}');
INSERT INTO public.observations VALUES (1, 1579392000000000, '', 1, 1893456000000000, '{"x":5.0,"y":5.96}');
INSERT INTO public.observations VALUES (1, 1579478400000000, '', 1, 1893456000000000, '{"x":1.0,"y":2.42}');
INSERT INTO public.observations VALUES (1, 1579564800000000, '', 1, 1893456000000000, '{"x":8.0,"y":9.4}');
INSERT INTO public.observations VALUES (1, 1579651200000000, '', 1, 1893456000000000, '{"x":4.0,"y":5.3}');
INSERT INTO public.observations VALUES (1, 1579737600000000, '', 1, 1893456000000000, '{"x":0.0,"y":1.52}');
INSERT INTO public.observations VALUES (1, 1579824000000000, '', 1, 1893456000000000, '{"x":7.0,"y":7.44}');
INSERT INTO public.observations VALUES (1, 1579910400000000, '', 1, 1893456000000000, '{"x":3.0,"y":3.48}');
INSERT INTO public.observations VALUES (1, 1579996800000000, '', 1, 1893456000000000, '{"x":10.0,"y":10.02}');
INSERT INTO public.observations VALUES (1, 1580083200000000, '', 1, 1893456000000000, '{"x":6.0,"y":7.48}');
INSERT INTO public.observations VALUES (1, 1580169600000000, '', 1, 1893456000000000, '{"x":2.0,"y":3.2199999999999998}');
INSERT INTO public.observations VALUES (1, 1580256000000000, '', 1, 1893456000000000, '{"x":9.0,"y":10.66}');
INSERT INTO public.observations VALUES (1, 1580342400000000, '', 1, 1893456000000000, '{"x":5.0,"y":6.18}');
INSERT INTO public.observations VALUES (1, 1580428800000000, '', 1, 1893456000000000, '{"x":1.0,"y":1.18}');
INSERT INTO public.observations VALUES (1, 1580515200000000, '', 1, 1893456000000000, '{"x":8.0,"y":9.08}');
INSERT INTO public.observations VALUES (1, 1580601600000000, '', 1, 1893456000000000, '{"x":4.0,"y":4.24}');
INSERT INTO public.observations VALUES (1, 1580688000000000, '', 1, 1893456000000000, '{"x":0.0,"y":0.08}');
INSERT INTO public.observations VALUES (1, 1580774400000000, '', 1, 1893456000000000, '{"x":7.0,"y":8.0}');
INSERT INTO public.observations VALUES (1, 1580860800000000, '', 1, 1893456000000000, '{"x":3.0,"y":4.38}');
INSERT INTO public.observations VALUES (1, 1580947200000000, '', 1, 1893456000000000, '{"x":10.0,"y":11.620000000000001}');
INSERT INTO public.observations VALUES (1, 1581033600000000, '', 1, 1893456000000000, '{"x":6.0,"y":6.1}');
INSERT INTO public.observations VALUES (1, 1581120000000000, '', 1, 1893456000000000, '{"x":2.0,"y":3.26}');
INSERT INTO public.observations VALUES (1, 1581206400000000, '', 1, 1893456000000000, '{"x":9.0,"y":10.46}');
INSERT INTO public.observations VALUES (1, 1581292800000000, '', 1, 1893456000000000, '{"x":5.0,"y":6.1}');
INSERT INTO public.observations VALUES (1, 1581379200000000, '', 1, 1893456000000000, '{"x":1.0,"y":1.58}');
INSERT INTO public.observations VALUES (1, 1581465600000000, '', 1, 1893456000000000, '{"x":8.0,"y":8.3}');
INSERT INTO public.observations VALUES (1, 1581552000000000, '', 1, 1893456000000000, '{"x":4.0,"y":4.66}');
INSERT INTO public.observations VALUES (1, 1581638400000000, '', 1, 1893456000000000, '{"x":0.0,"y":0.04}');
INSERT INTO public.observations VALUES (1, 1581724800000000, '', 1, 1893456000000000, '{"x":7.0,"y":7.86}');
INSERT INTO public.observations VALUES (1, 1581811200000000, '', 1, 1893456000000000, '{"x":3.0,"y":4.5}');
INSERT INTO public.observations VALUES (1, 1581897600000000, '', 1, 1893456000000000, '{"x":10.0,"y":10.34}');
INSERT INTO public.observations VALUES (1, 1581984000000000, '', 1, 1893456000000000, '{"x":6.0,"y":7.82}');
INSERT INTO public.observations VALUES (1, 1582070400000000, '', 1, 1893456000000000, '{"x":2.0,"y":2.2800000000000002}');
INSERT INTO public.observations VALUES (1, 1582156800000000, '', 1, 1893456000000000, '{"x":9.0,"y":9.16}');
INSERT INTO public.observations VALUES (1, 1582243200000000, '', 1, 1893456000000000, '{"x":5.0,"y":6.86}');
INSERT INTO public.observations VALUES (1, 1582329600000000, '', 1, 1893456000000000, '{"x":1.0,"y":2.74}');
INSERT INTO public.observations VALUES (1, 1582416000000000, '', 1, 1893456000000000, '{"x":8.0,"y":8.2}');
INSERT INTO public.observations VALUES (1, 1582502400000000, '', 1, 1893456000000000, '{"x":4.0,"y":5.68}');
INSERT INTO public.observations VALUES (1, 1582588800000000, '', 1, 1893456000000000, '{"x":0.0,"y":0.52}');
INSERT INTO public.observations VALUES (1, 1582675200000000, '', 1, 1893456000000000, '{"x":7.0,"y":8.16}');
INSERT INTO public.observations VALUES (1, 1582761600000000, '', 1, 1893456000000000, '{"x":3.0,"y":4.98}');
INSERT INTO public.observations VALUES (1, 1582848000000000, '', 1, 1893456000000000, '{"x":10.0,"y":11.36}');
INSERT INTO public.observations VALUES (1, 1582934400000000, '', 1, 1893456000000000, '{"x":6.0,"y":7.72}');
INSERT INTO public.observations VALUES (1, 1583020800000000, '', 1, 1893456000000000, '{"x":2.0,"y":3.44}');
INSERT INTO public.observations VALUES (1, 1583107200000000, '', 1, 1893456000000000, '{"x":9.0,"y":9.92}');
INSERT INTO public.observations VALUES (1, 1583193600000000, '', 1, 1893456000000000, '{"x":5.0,"y":5.5600000000000005}');
INSERT INTO public.observations VALUES (1, 1583280000000000, '', 1, 1893456000000000, '{"x":1.0,"y":1.76}');
INSERT INTO public.observations VALUES (1, 1583366400000000, '', 1, 1893456000000000, '{"x":8.0,"y":9.92}');
INSERT INTO public.observations VALUES (1, 1583452800000000, '', 1, 1893456000000000, '{"x":4.0,"y":4.4}');
INSERT INTO public.observations VALUES (1, 1583539200000000, '', 1, 1893456000000000, '{"x":0.0,"y":0.64}');
INSERT INTO public.observations VALUES (1, 1583625600000000, '', 1, 1893456000000000, '{"x":7.0,"y":8.02}');
INSERT INTO public.observations VALUES (1, 1583712000000000, '', 1, 1893456000000000, '{"x":3.0,"y":4.9399999999999995}');
INSERT INTO public.observations VALUES (1, 1583798400000000, '', 1, 1893456000000000, '{"x":10.0,"y":11.78}');
INSERT INTO public.observations VALUES (1, 1583884800000000, '', 1, 1893456000000000, '{"x":6.0,"y":6.9399999999999995}');
INSERT INTO public.observations VALUES (1, 1583971200000000, '', 1, 1893456000000000, '{"x":2.0,"y":3.84}');
INSERT INTO public.observations VALUES (1, 1584057600000000, '', 1, 1893456000000000, '{"x":9.0,"y":9.84}');
INSERT INTO public.observations VALUES (1, 1584144000000000, '', 1, 1893456000000000, '{"x":5.0,"y":5.36}');
INSERT INTO public.observations VALUES (1, 1584230400000000, '', 1, 1893456000000000, '{"x":1.0,"y":1.8}');
INSERT INTO public.observations VALUES (1, 1584316800000000, '', 1, 1893456000000000, '{"x":8.0,"y":8.54}');
INSERT INTO public.observations VALUES (1, 1584403200000000, '', 1, 1893456000000000, '{"x":4.0,"y":6.0}');
INSERT INTO public.observations VALUES (1, 1584489600000000, '', 1, 1893456000000000, '{"x":0.0,"y":1.54}');
INSERT INTO public.observations VALUES (1, 1584576000000000, '', 1, 1893456000000000, '{"x":7.0,"y":8.58}');
INSERT INTO public.observations VALUES (1, 1584662400000000, '', 1, 1893456000000000, '{"x":3.0,"y":3.5}');
INSERT INTO public.observations VALUES (1, 1584748800000000, '', 1, 1893456000000000, '{"x":10.0,"y":10.72}');
INSERT INTO public.observations VALUES (1, 1584835200000000, '', 1, 1893456000000000, '{"x":6.0,"y":6.62}');
INSERT INTO public.observations VALUES (1, 1584921600000000, '', 1, 1893456000000000, '{"x":2.0,"y":2.6}');
INSERT INTO public.observations VALUES (1, 1585008000000000, '', 1, 1893456000000000, '{"x":9.0,"y":10.06}');
INSERT INTO public.observations VALUES (1, 1585094400000000, '', 1, 1893456000000000, '{"x":5.0,"y":5.38}');
INSERT INTO public.observations VALUES (1, 1585180800000000, '', 1, 1893456000000000, '{"x":1.0,"y":1.98}');
INSERT INTO public.observations VALUES (1, 1585267200000000, '', 1, 1893456000000000, '{"x":8.0,"y":9.24}');
INSERT INTO public.observations VALUES (1, 1585353600000000, '', 1, 1893456000000000, '{"x":4.0,"y":5.5600000000000005}');
INSERT INTO public.observations VALUES (1, 1585440000000000, '', 1, 1893456000000000, '{"x":0.0,"y":0.32}');
INSERT INTO public.observations VALUES (1, 1585526400000000, '', 1, 1893456000000000, '{"x":7.0,"y":8.96}');
INSERT INTO public.observations VALUES (1, 1578268800000000, '', 2, 1893456000000000, '{"x":2.0,"y":"broken"}');
INSERT INTO public.observations VALUES (1, 1585612800000000, '', 2, 1893456000000000, '{"x":3.0,"y":3.82}');
INSERT INTO public.observations VALUES (1, 1585699200000000, '', 2, 1893456000000000, '{"x":10.0,"y":11.34}');
INSERT INTO public.observations VALUES (1, 1585785600000000, '', 2, 1893456000000000, '{"x":6.0,"y":7.9}');
INSERT INTO public.observations VALUES (1, 1585872000000000, '', 2, 1893456000000000, '{"x":2.0,"y":2.88}');
INSERT INTO public.observations VALUES (1, 1585958400000000, '', 2, 1893456000000000, '{"x":9.0,"y":9.7}');
INSERT INTO public.observations VALUES (1, 1586044800000000, '', 2, 1893456000000000, '{"x":5.0,"y":6.76}');
INSERT INTO public.observations VALUES (1, 1586131200000000, '', 2, 1893456000000000, '{"x":1.0,"y":1.42}');
INSERT INTO public.observations VALUES (1, 1586217600000000, '', 2, 1893456000000000, '{"x":8.0,"y":9.120000000000001}');
INSERT INTO public.observations VALUES (1, 1586304000000000, '', 2, 1893456000000000, '{"x":4.0,"y":4.22}');
INSERT INTO public.observations VALUES (1, 1586390400000000, '', 2, 1893456000000000, '{"x":0.0,"y":0.14}');
INSERT INTO public.observations VALUES (1, 1586476800000000, '', 2, 1893456000000000, '{"x":7.0,"y":17.28}');
INSERT INTO public.observations VALUES (1, 1586563200000000, '', 2, 1893456000000000, '{"x":3.0,"y":12.0}');
INSERT INTO public.observations VALUES (1, 1586649600000000, '', 2, 1893456000000000, '{"x":10.0,"y":19.740000000000002}');
INSERT INTO public.observations VALUES (1, 1586736000000000, '', 2, 1893456000000000, '{"x":6.0,"y":16.88}');
INSERT INTO public.observations VALUES (1, 1586822400000000, '', 2, 1893456000000000, '{"x":2.0,"y":12.8}');
INSERT INTO public.observations VALUES (1, 1586908800000000, '', 2, 1893456000000000, '{"x":9.0,"y":18.9}');
INSERT INTO public.observations VALUES (1, 1586995200000000, '', 2, 1893456000000000, '{"x":5.0,"y":15.6}');
INSERT INTO public.observations VALUES (1, 1587081600000000, '', 2, 1893456000000000, '{"x":1.0,"y":10.26}');
INSERT INTO public.observations VALUES (1, 1587168000000000, '', 2, 1893456000000000, '{"x":8.0,"y":18.32}');
INSERT INTO public.observations VALUES (1, 1587254400000000, '', 2, 1893456000000000, '{"x":4.0,"y":14.14}');
INSERT INTO public.observations VALUES (1, 1587340800000000, '', 2, 1893456000000000, '{"x":0.0,"y":9.12}');
INSERT INTO public.observations VALUES (1, 1587427200000000, '', 2, 1893456000000000, '{"x":7.0,"y":16.68}');
INSERT INTO public.observations VALUES (1, 1587513600000000, '', 2, 1893456000000000, '{"x":3.0,"y":13.2}');
INSERT INTO public.observations VALUES (1, 1587600000000000, '', 2, 1893456000000000, '{"x":10.0,"y":19.060000000000002}');
INSERT INTO public.observations VALUES (1, 1587686400000000, '', 2, 1893456000000000, '{"x":6.0,"y":16.7}');
INSERT INTO public.observations VALUES (1, 1587772800000000, '', 2, 1893456000000000, '{"x":2.0,"y":11.46}');
INSERT INTO public.observations VALUES (1, 1587859200000000, '', 2, 1893456000000000, '{"x":9.0,"y":18.78}');
INSERT INTO public.observations VALUES (1, 1587945600000000, '', 2, 1893456000000000, '{"x":5.0,"y":15.04}');
INSERT INTO public.observations VALUES (1, 1588032000000000, '', 2, 1893456000000000, '{"x":1.0,"y":11.64}');
INSERT INTO public.observations VALUES (1, 1588118400000000, '', 2, 1893456000000000, '{"x":8.0,"y":17.96}');
INSERT INTO public.observations VALUES (1, 1588204800000000, '', 2, 1893456000000000, '{"x":4.0,"y":14.42}');
INSERT INTO public.observations VALUES (1, 1588291200000000, '', 2, 1893456000000000, '{"x":0.0,"y":10.4}');
INSERT INTO public.observations VALUES (1, 1588377600000000, '', 2, 1893456000000000, '{"x":7.0,"y":17.3}');
INSERT INTO public.observations VALUES (1, 1588464000000000, '', 2, 1893456000000000, '{"x":3.0,"y":13.52}');
INSERT INTO public.observations VALUES (1, 1588550400000000, '', 2, 1893456000000000, '{"x":10.0,"y":19.439999999999998}');
INSERT INTO public.observations VALUES (1, 1588636800000000, '', 2, 1893456000000000, '{"x":6.0,"y":15.48}');
INSERT INTO public.observations VALUES (1, 1588723200000000, '', 2, 1893456000000000, '{"x":2.0,"y":11.02}');
INSERT INTO public.observations VALUES (1, 1588809600000000, '', 2, 1893456000000000, '{"x":9.0,"y":19.48}');
INSERT INTO public.observations VALUES (1, 1588896000000000, '', 2, 1893456000000000, '{"x":5.0,"y":15.219999999999999}');
INSERT INTO public.observations VALUES (1, 1588982400000000, '', 2, 1893456000000000, '{"x":1.0,"y":11.66}');
INSERT INTO public.origins VALUES ('m', '', '', 'live', 1577836800000000, 1588982400000000, 131, '{"generation":"","rows_before":0,"start":null,"late":{},"storing":null,"renewed":false,"part":false,"shared":false,"copies":false,"shard":false,"stamp":"","arrived":0}');
INSERT INTO public.outbox VALUES (1, '716a4757-bbf3-49a8-8eb8-3261ff236e4d', 1, 'ops', 'firing', '{"id":1,"uid":"40bc7ffe-148b-41b3-b7ec-604d66882fbb","monitor":"m","kind":"instability","state":"open","severity":"critical","summary":"m: y rose by 9.14 (138%) for the same x from 2020-04-10","detail":"In the fit, intercept moved from 0.92 to 10.2.","advice":"Find out what changed then, in the data or in the world. If the change is real and will last, rebaseline.","raised_at":"2030-01-01T00:00:00+00:00","updated_at":"2030-01-01T00:00:00+00:00","resolved_at":null,"resolution":null,"resolution_note":null,"silenced":false,"found_by":"detector","detected_time":"2020-04-14","break_time":"2020-04-10","break_interval":["2020-04-10","2020-04-10"],"changed":[{"name":"Intercept","before":0.9179347324028511,"after":10.23242718446602,"interval":[7.944554048952545,10.684430855173796]}],"effect":15.511633435006813,"shift":9.139775238477759,"error_ratio":15.543833884277754,"loss_ratio":null,"model_version":null,"incident":null,"owner":"","labels":{},"link":"http://127.0.0.1:8480/monitors/m"}', 'pending', 0, 1893456000000000, 1893456000000000, NULL, NULL, NULL, NULL);
INSERT INTO public.periods VALUES (1, 0, 0, 1577836800000000, '\x20000000000000000040fac1089b050000a0d1df1c9b05000000a9fd309b05000060801b459b050000c05739599b050000800675819b050000e0dd92959b05000040b5b0a99b050000a08ccebd9b0500000064ecd19b050000603b0ae69b050000c01228fa9b05000020ea450e9c05000080c163229c050000e09881369c05000040709f4a9c050000a047bd5e9c050000001fdb729c05000060f6f8869c050000c0cd169b9c05000020a534af9c050000807c52c39c050000e05370d79c050000402b8eeb9c050000a002acff9c05000000dac9139d05000060b1e7279d050000c088053c9d050000206023509d050000803741649d050000e00e5f789d05000040e67c8c9d050001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000000000000000000000000000000000000000000000001c40f6285c8fc2f51e40000000000000084085eb51b81e85134000000000000024409a9999999999274000000000000018409a99999999991b40000000000000224085eb51b81e852240000000000000144048e17a14ae471940000000000000f03f1e85eb51b81e014000000000000020403d0ad7a3703d20400000000000001040b81e85eb51b812400000000000000000333333333333f33f0000000000001c403d0ad7a3703d1c400000000000000840cdcccccccccc12400000000000002440ec51b81e85eb244000000000000018401f85eb51b81e1b40000000000000004052b81e85eb510840000000000000224048e17a14ae4725400000000000001440d7a3703d0ad71740000000000000f03f5c8fc2f5285c03400000000000002040cdcccccccccc224000000000000010403333333333331540000000000000000052b81e85eb51f83f0000000000001c40c3f5285c8fc21d400000000000000840d7a3703d0ad70b4000000000000024400ad7a3703d0a24400000000000001840ec51b81e85eb1d400000000000000040c2f5285c8fc20940000000000000224052b81e85eb5125400000000000001440b81e85eb51b81840000000000000f03fe17a14ae47e1f23f0000000000002040295c8fc2f52822400000000000001040f6285c8fc2f51040');
INSERT INTO public.periods VALUES (1, 0, 32, 1580688000000000, '\x200000000000000000a0bd9aa09d0500000095b8b49d050000606cd6c89d050000c043f4dc9d050000201b12f19d05000080f22f059e050000e0c94d199e05000040a16b2d9e050000a07889419e0500000050a7559e0500006027c5699e050000c0fee27d9e05000020d600929e05000080ad1ea69e050000e0843cba9e050000405c5ace9e050000a03378e29e050000000b96f69e05000060e2b30a9f050000c0b9d11e9f0500002091ef329f05000080680d479f050000e03f2b5b9f0500004017496f9f050000a0ee66839f05000000c684979f050000609da2ab9f050000c074c0bf9f050000204cded39f0500008023fce79f050000e0fa19fc9f05000040d23710a005000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000000000000000000007b14ae47e17ab43f0000000000001c400000000000002040000000000000084085eb51b81e85114000000000000024403e0ad7a3703d274000000000000018406666666666661840000000000000004014ae47e17a140a400000000000002240ec51b81e85eb244000000000000014406666666666661840000000000000f03f48e17a14ae47f93f00000000000020409a999999999920400000000000001040a4703d0ad7a3124000000000000000007b14ae47e17aa43f0000000000001c40713d0ad7a3701f40000000000000084000000000000012400000000000002440ae47e17a14ae2440000000000000184048e17a14ae471f4000000000000000403e0ad7a3703d0240000000000000224052b81e85eb5122400000000000001440713d0ad7a3701b40000000000000f03fec51b81e85eb0540000000000000204066666666666620400000000000001040b81e85eb51b816400000000000000000a4703d0ad7a3e03f0000000000001c4052b81e85eb5120400000000000000840ec51b81e85eb13400000000000002440b81e85eb51b826400000000000001840e17a14ae47e11e40000000000000004085eb51b81e850b400000000000002240d7a3703d0ad7234000000000000014403e0ad7a3703d1640000000000000f03f295c8fc2f528fc3f0000000000002040d7a3703d0ad72340');
INSERT INTO public.periods VALUES (1, 0, 64, 1583452800000000, '\x200000000000000000a0a95524a005000000817338a00500006058914ca0050000c02faf60a00500002007cd74a005000080deea88a0050000e0b5089da0050000408d26b1a0050000a06444c5a0050000003c62d9a0050000601380eda0050000c0ea9d01a105000020c2bb15a10500008099d929a1050000e070f73da105000040481552a1050000a01f3366a105000000f7507aa105000060ce6e8ea1050000c0a58ca2a1050000207daab6a10500008054c8caa1050000e02be6dea1050000400304f3a1050000a0da2107a205000000b23f1ba205000060895d2fa2050000c0607b43a205000020389957a2050000800fb76ba2050000e0e6d47fa205000040bef293a205000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000000000000000010409a9999999999114000000000000000007b14ae47e17ae43f0000000000001c400ad7a3703d0a20400000000000000840c2f5285c8fc2134000000000000024408fc2f5285c8f27400000000000001840c2f5285c8fc21b400000000000000040b81e85eb51b80e400000000000002240ae47e17a14ae23400000000000001440713d0ad7a3701540000000000000f03fcdccccccccccfc3f000000000000204014ae47e17a142140000000000000104000000000000018400000000000000000a4703d0ad7a3f83f0000000000001c40295c8fc2f528214000000000000008400000000000000c400000000000002440713d0ad7a370254000000000000018407b14ae47e17a1a400000000000000040cdcccccccccc044000000000000022401f85eb51b81e2440000000000000144085eb51b81e851540000000000000f03fae47e17a14aeff3f00000000000020407b14ae47e17a224000000000000010403e0ad7a3703d164000000000000000007b14ae47e17ad43f0000000000001c40ec51b81e85eb214000000000000008408fc2f5285c8f0e400000000000002440ae47e17a14ae264000000000000018409a99999999991f4000000000000000400ad7a3703d0a07400000000000002240666666666666234000000000000014400ad7a3703d0a1b40000000000000f03fb81e85eb51b8f63f');
INSERT INTO public.periods VALUES (1, 0, 96, 1586217600000000, '\x200000000000000000a09510a8a2050000006d2ebca205000060444cd0a2050000c01b6ae4a205000020f387f8a205000080caa50ca3050000e0a1c320a30500004079e134a3050000a050ff48a305000000281d5da305000060ff3a71a3050000c0d65885a305000020ae7699a3050000808594ada3050000e05cb2c1a30500004034d0d5a3050000a00beee9a305000000e30bfea305000060ba2912a4050000c0914726a40500002069653aa40500008040834ea4050000e017a162a405000040efbe76a4050000a0c6dc8aa4050000009efa9ea4050000607518b3a4050000c04c36c7a4050000202454dba405000080fb71efa4050000e0d28f03a505000040aaad17a505000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000001000000000000000100000000000000010000000000000000000000000020403e0ad7a3703d22400000000000001040e17a14ae47e110400000000000000000ec51b81e85ebc13f0000000000001c4048e17a14ae4731400000000000000840000000000000284000000000000024403e0ad7a370bd33400000000000001840e17a14ae47e1304000000000000000409a9999999999294000000000000022406666666666e6324000000000000014403333333333332f40000000000000f03f85eb51b81e852440000000000000204052b81e85eb513240000000000000104048e17a14ae472c4000000000000000003d0ad7a3703d22400000000000001c40ae47e17a14ae304000000000000008406666666666662a40000000000000244090c2f5285c0f334000000000000018403333333333b330400000000000000040ec51b81e85eb2640000000000000224048e17a14aec73240000000000000144014ae47e17a142e40000000000000f03f48e17a14ae4727400000000000002040f6285c8fc2f531400000000000001040d7a3703d0ad72c400000000000000000cdcccccccccc24400000000000001c40cdcccccccc4c314000000000000008400ad7a3703d0a2b400000000000002440703d0ad7a37033400000000000001840f6285c8fc2f52e4000000000000000400ad7a3703d0a264000000000000022407b14ae47e17a33400000000000001440703d0ad7a3702e40');
INSERT INTO public.periods VALUES (1, 0, 128, 1588982400000000, '\x010000000000000000a081cb2ba505000100000000000000000000000000f03f52b81e85eb512740');
INSERT INTO public.set_aside VALUES (1, 1, 0, '810643aa1c18427c243182d9766acf1abce79ec7962b1c0d3cd6bff8bd2300c6', '2020-01-06', 'y is not a number', 'y = broken, x = 2.0', 1578268800000000, NULL);
INSERT INTO public.watches VALUES (1, 2, 2, 'unstable', 0.6952157731887814, 4.0683866681784036, 1893456000000000, '{"state":"open","episode":{"start":1586476800000000,"home":0,"home_end":1586476800000000,"baseline":null,"follows":false,"resolution":0,"length":5,"direction":0,"lever":0.9957765163680073,"size":9.103282684892225,"worst":9.103282684892225,"told":[{"episode":0,"since":-4611686018427387904,"start":1586476800000000,"until":1586822400000000,"detected":1586822400000000,"restart":1586476800000000,"effect":15.511633435006813,"gradual":false,"size":9.103282684892225,"away":9.103282684892225,"was":0.0,"rmse":null,"harm":null}],"patience":198,"hold":4,"calm":0,"calm_from":null,"usual":1.0417581022600628,"near_home":false,"undone":false},"regimes":[[-4611686018427387904,0,true],[1586476800000000,1,true]],"recovery":null,"baseline":null,"chosen":false,"episodes":1,"flags":[],"noted":null,"judged":1588982400000000,"decided":1586822400000000,"spent":[40,0],"history":{"revision":1,"time":1585526400000000},"model":{"formula":"y ~ x","signature":"[''y'', [[], [''x'']]]","levels":{},"full":false},"position":{"last":1588982400000000,"stored":130,"usable":129,"periods":129,"days":129,"by_day":false,"p":1,"midnight":978307200000000,"gap":86400000000,"waiting":{"unripe":0,"absent":0,"incomplete":0,"after":null,"through":null,"least":0.8,"width":1,"basis":90,"newest":1588982400000000,"tally":[]},"excused":0,"lead":0},"coverage":{"seen":131,"judged":130,"recent":0.9914108839145118,"problem":null},"summed":true,"settings":[0.05,null,null,"auto"],"regime_rows":129,"learnt":129,"warmup":25,"corrections":1,"pooled":0}', '\x02000000000000008200000000000000010000000000000082000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005f2c000000002d24732bbb2e9831f43020349034c532e9339c347b343d354d34a3339732562fba34a530283443300232062a4f2fc22d67311131c3310000ab30c332ba3447330e31eb31c234fc312131eb3160324534d3342a34d8331831aa3200004a34083319354231ec3296300b32df2c3a324c30bb30ff293c31872ecf30aa31ad320d317530c82eca32f532bb331f35ec32e43294352b36c24000000000000000000000ce2b000000005d30872b002d8030022dce30a32dc232a732252df330313423347732002fe62c783178016370f8759063362b0343c2755911062018a547c361341d8cd87c0000e6a6b80c');
SELECT pg_catalog.setval('public.alerts_id_seq', 1, true);
SELECT pg_catalog.setval('public.audits_id_seq', 2, true);
SELECT pg_catalog.setval('public.journal_id_seq', 3, true);
SELECT pg_catalog.setval('public.monitors_id_seq', 1, true);
SELECT pg_catalog.setval('public.outbox_id_seq', 1, true);
SELECT pg_catalog.setval('public.set_aside_id_seq', 1, true);
ALTER TABLE ONLY public.betawatch_version
    ADD CONSTRAINT betawatch_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.alerts
    ADD CONSTRAINT pk_alerts PRIMARY KEY (id);
ALTER TABLE ONLY public.audits
    ADD CONSTRAINT pk_audits PRIMARY KEY (id);
ALTER TABLE ONLY public.charts
    ADD CONSTRAINT pk_charts PRIMARY KEY (monitor_id);
ALTER TABLE ONLY public.definitions
    ADD CONSTRAINT pk_definitions PRIMARY KEY (name);
ALTER TABLE ONLY public.journal
    ADD CONSTRAINT pk_journal PRIMARY KEY (id);
ALTER TABLE ONLY public.monitors
    ADD CONSTRAINT pk_monitors PRIMARY KEY (id);
ALTER TABLE ONLY public.observations
    ADD CONSTRAINT pk_observations PRIMARY KEY (monitor_id, "time", key, revision);
ALTER TABLE ONLY public.origins
    ADD CONSTRAINT pk_origins PRIMARY KEY (definition, label);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT pk_outbox PRIMARY KEY (id);
ALTER TABLE ONLY public.outbox_news
    ADD CONSTRAINT pk_outbox_news PRIMARY KEY (delivery_id, alert_id);
ALTER TABLE ONLY public.outcome_sources
    ADD CONSTRAINT pk_outcome_sources PRIMARY KEY (definition);
ALTER TABLE ONLY public.outcomes
    ADD CONSTRAINT pk_outcomes PRIMARY KEY (definition, "time", group_value, key);
ALTER TABLE ONLY public.packs
    ADD CONSTRAINT pk_packs PRIMARY KEY (monitor_id, last_time);
ALTER TABLE ONLY public.periods
    ADD CONSTRAINT pk_periods PRIMARY KEY (monitor_id, resolution, number);
ALTER TABLE ONLY public.processes
    ADD CONSTRAINT pk_processes PRIMARY KEY (uid);
ALTER TABLE ONLY public.pushes
    ADD CONSTRAINT pk_pushes PRIMARY KEY (definition, digest);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT pk_set_aside PRIMARY KEY (id);
ALTER TABLE ONLY public.watches
    ADD CONSTRAINT pk_watches PRIMARY KEY (monitor_id);
ALTER TABLE ONLY public.alerts
    ADD CONSTRAINT uq_alerts_monitor_id_kind_episode UNIQUE (monitor_id, kind, episode);
ALTER TABLE ONLY public.alerts
    ADD CONSTRAINT uq_alerts_uid UNIQUE (uid);
ALTER TABLE ONLY public.monitors
    ADD CONSTRAINT uq_monitors_name UNIQUE (name);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT uq_outbox_uid UNIQUE (uid);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT uq_set_aside_monitor_id_fingerprint UNIQUE (monitor_id, fingerprint);
CREATE INDEX ix_alerts_incident ON public.alerts USING btree (incident);
CREATE INDEX ix_alerts_state ON public.alerts USING btree (state);
CREATE INDEX ix_audits_monitor_id_id ON public.audits USING btree (monitor_id, id);
CREATE INDEX ix_journal_alert_id ON public.journal USING btree (alert_id);
CREATE INDEX ix_journal_monitor ON public.journal USING btree (monitor);
CREATE INDEX ix_monitors_definition ON public.monitors USING btree (definition);
CREATE INDEX ix_observations_monitor_id_revision ON public.observations USING btree (monitor_id, revision);
CREATE INDEX ix_outbox_alert_id ON public.outbox USING btree (alert_id);
CREATE INDEX ix_outbox_state_due_at ON public.outbox USING btree (state, due_at);
CREATE INDEX ix_periods_monitor_id_resolution_first_time ON public.periods USING btree (monitor_id, resolution, first_time);
CREATE INDEX ix_set_aside_monitor_id_position ON public.set_aside USING btree (monitor_id, "position");
CREATE INDEX ix_set_aside_monitor_id_time ON public.set_aside USING btree (monitor_id, "time");
CREATE TRIGGER journal_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.journal FOR EACH STATEMENT EXECUTE FUNCTION public.journal_refuse();
ALTER TABLE ONLY public.alerts
    ADD CONSTRAINT fk_alerts_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);
ALTER TABLE ONLY public.audits
    ADD CONSTRAINT fk_audits_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);
ALTER TABLE ONLY public.charts
    ADD CONSTRAINT fk_charts_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);
ALTER TABLE ONLY public.journal
    ADD CONSTRAINT fk_journal_alert_id FOREIGN KEY (alert_id) REFERENCES public.alerts(id);
ALTER TABLE ONLY public.monitors
    ADD CONSTRAINT fk_monitors_definition FOREIGN KEY (definition) REFERENCES public.definitions(name);
ALTER TABLE ONLY public.observations
    ADD CONSTRAINT fk_observations_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);
ALTER TABLE ONLY public.origins
    ADD CONSTRAINT fk_origins_definition FOREIGN KEY (definition) REFERENCES public.definitions(name);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT fk_outbox_alert_id FOREIGN KEY (alert_id) REFERENCES public.alerts(id);
ALTER TABLE ONLY public.outbox_news
    ADD CONSTRAINT fk_outbox_news_delivery_id FOREIGN KEY (delivery_id) REFERENCES public.outbox(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.outcome_sources
    ADD CONSTRAINT fk_outcome_sources_definition FOREIGN KEY (definition) REFERENCES public.definitions(name);
ALTER TABLE ONLY public.outcomes
    ADD CONSTRAINT fk_outcomes_definition FOREIGN KEY (definition) REFERENCES public.definitions(name);
ALTER TABLE ONLY public.packs
    ADD CONSTRAINT fk_packs_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);
ALTER TABLE ONLY public.periods
    ADD CONSTRAINT fk_periods_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);
ALTER TABLE ONLY public.pushes
    ADD CONSTRAINT fk_pushes_definition FOREIGN KEY (definition) REFERENCES public.definitions(name);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT fk_set_aside_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);
ALTER TABLE ONLY public.watches
    ADD CONSTRAINT fk_watches_monitor_id FOREIGN KEY (monitor_id) REFERENCES public.monitors(id);

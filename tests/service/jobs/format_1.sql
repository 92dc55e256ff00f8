-- A job store in format 1, with a job of each status. The running one has a finished chunk.
-- The queue's own tables are left out: jobs must not depend on them.
CREATE TABLE fractile_chunks (
    job TEXT NOT NULL,
    number INTEGER NOT NULL,
    attempts INTEGER NOT NULL,
    summary TEXT,
    PRIMARY KEY (job, number),
    FOREIGN KEY(job) REFERENCES fractile_jobs (id) ON DELETE CASCADE
);
INSERT INTO "fractile_chunks" VALUES('7db703ba2a6a0530be089f18739b21b1',0,1,'[{"summary":{"0/groups":["<f8",[1,64],"VHwPYoQdwEAqqJv1JQ/AQLSzT+1ZB8BAGpsrSLoTwEA2quw/dB7AQFKZEoC7EcBAEES0orcTwEC2RR7lXBfAQHgNtLmFDsBASLyE/30IwEDXiUSh1hTAQDb8aCOdGMBA15Q1b3ETwEDRc3d8UA7AQNJHdJRHDsBAMMoSRBYUwECqwsIsjBvAQMwVM6VfFcBA1k2G194PwECMSNwNsxDAQMPfnrLLEMBArqe7h48YwED5ls0MqQfAQO4YwuD7E8BAQENd6DIRwEBMCMMZjxnAQO7p+g8uDsBAYx7LKZoTwEABHu7E+xTAQJLJcxAGFsBAuFivIdsXwECM5HFwVxjAQPGo4AFpGMBAtgtSTyoawEBCvKNZog/AQOLdhgFBFMBAGAdxgKMbwEA84mFOHRTAQO/gx/q2GMBAwIZEHLMUwEAaZQBZNw/AQLn5bncvDMBACCtN90YUwEByazC9CxPAQJC325uBDsBAruwBlYgQwEBubdT3iRrAQMrhXa83FMBA0BkfvlMawEDEXsA1AhjAQPiI8tOoFsBADG0fm+UOwEAGiOcv3xbAQObFV7xuEcBAsmSGi4EQwEAoTFli5hDAQPFpCgCTF8BAKkwtAN8dwED6t4WrDxTAQMP+FlyVEsBA7kEACwgQwEBkeIpoCxfAQA4CLmfOEcBAhLeqxUQWwEA="],"0/counts":["<f8",[64],"AAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAAAAFNBAAAAAAAAU0EAAAAAAABTQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EAAAAAAwBPQQAAAAADAE9BAAAAAAMAT0EA="],"0/squares":["<f8",[1],"H9rG2qmQEEE="],"0/products":["<f8",[0],""],"0/quantiles":["<f8",[1],"c2THVfLzM0A="],"0/figures":["<f8",[0],""],"0/replaced":["<i8",[1],"AAAAAAAAAAA="]}}]');
CREATE TABLE fractile_documents (
    job TEXT NOT NULL,
    kind TEXT NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (job, kind),
    FOREIGN KEY(job) REFERENCES fractile_jobs (id) ON DELETE CASCADE
);
INSERT INTO "fractile_documents" VALUES('dd5749401dc368b65d9d55c9665c06e0','request','{"operation":"bin-criterion","request":{"parent":{"distribution":"normal","loc":0.0,"scale":1.0},"sample_size":30,"estimators":[{"method":"broken_line","positions":"weibull","distribution":null,"calibrate":false,"candidates":null}],"bins":2,"probabilities":null,"counting":"expected","draws":1,"simulations":1000,"seed":0},"source":null}');
INSERT INTO "fractile_documents" VALUES('f7eb39bf20fbc4102a083acc4a73d004','request','{"operation":"bin-criterion","request":{"parent":{"distribution":"normal","loc":0.0,"scale":1.0},"sample_size":30,"estimators":[{"method":"broken_line","positions":"weibull","distribution":null,"calibrate":false,"candidates":null}],"bins":2,"probabilities":null,"counting":"expected","draws":1,"simulations":1000,"seed":0},"source":null}');
INSERT INTO "fractile_documents" VALUES('7737ea89d7f33edd6a3c85271122ef33','request','{"operation":"bin-criterion","request":{"parent":{"distribution":"normal","loc":0.0,"scale":1.0},"sample_size":30,"estimators":[{"method":"broken_line","positions":"weibull","distribution":null,"calibrate":false,"candidates":null}],"bins":2,"probabilities":null,"counting":"expected","draws":1,"simulations":1000,"seed":0},"source":null}');
INSERT INTO "fractile_documents" VALUES('7db703ba2a6a0530be089f18739b21b1','request','{"operation":"bin-criterion","request":{"parent":{"distribution":"normal","loc":0.0,"scale":1.0},"sample_size":30,"estimators":[{"method":"broken_line","positions":"weibull","distribution":null,"calibrate":false,"candidates":null}],"bins":2,"probabilities":null,"counting":"expected","draws":1,"simulations":2107315,"seed":0},"source":null}');
INSERT INTO "fractile_documents" VALUES('955680f9684724570c9d7cf402f3b709','request','{"operation":"bin-criterion","request":{"parent":{"distribution":"normal","loc":0.0,"scale":1.0},"sample_size":30,"estimators":[{"method":"broken_line","positions":"weibull","distribution":null,"calibrate":false,"candidates":null}],"bins":2,"probabilities":null,"counting":"expected","draws":1,"simulations":1000,"seed":0},"source":null}');
INSERT INTO "fractile_documents" VALUES('dd5749401dc368b65d9d55c9665c06e0','result','{"rows":[{"estimator":"broken_line (weibull)","method":"broken_line","positions":"weibull","distribution":null,"d_mse":5.617657974328445e-9,"d_mse_se":8.2862301650643e-6,"noise_floor":7.834835131384101e-6,"c2":1.123531594865689e-8,"chi_square":null,"replaced":0}],"tables":{"bins":[{"estimator":"broken_line (weibull)","bin":1,"probability":0.5,"expected_share":0.5,"share":0.5000749510371798,"share_se":0.0027990775500839737,"cumulative_share":0.5000749510371798,"cumulative_share_se":0.0027990775500839737,"deviation":0.00007495103717980456,"mean_quantile":0.00016454600038297106,"true_quantile":0.0},{"estimator":"broken_line (weibull)","bin":2,"probability":1.0,"expected_share":0.5,"share":0.4999250489628202,"share_se":0.0027990775500839737,"cumulative_share":1.0,"cumulative_share_se":0.0,"deviation":0.0,"mean_quantile":null,"true_quantile":null}],"parameters":[],"selections":[]},"meta":{"version":"0.1.0","operation":"bin-criterion","parent":{"distribution":"normal","loc":0.0,"scale":1.0},"sample_size":30,"estimators":[{"method":"broken_line","positions":"weibull","distribution":null,"calibrate":false,"candidates":null}],"bins":2,"probabilities":null,"counting":"expected","draws":1,"simulations":1000,"seed":0},"warnings":[]}');
CREATE TABLE fractile_jobs (
    id TEXT NOT NULL,
    format INTEGER NOT NULL,
    operation TEXT NOT NULL,
    owner TEXT NOT NULL,
    idempotency_key TEXT,
    digest TEXT NOT NULL,
    status TEXT NOT NULL,
    numerics TEXT NOT NULL,
    round INTEGER NOT NULL,
    first_turn BIGINT NOT NULL,
    chunks INTEGER NOT NULL,
    enqueued INTEGER NOT NULL,
    done INTEGER NOT NULL,
    created_at BIGINT NOT NULL,
    started_at BIGINT,
    finished_at BIGINT,
    error JSON,
    result_bytes BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (owner, idempotency_key)
);
INSERT INTO "fractile_jobs" VALUES('dd5749401dc368b65d9d55c9665c06e0',1,'bin-criterion','49f1f7f33e40c5786c7184fc2b53afa3','5dceaeceb6d8a49d3665594710ace68dfbc1800e2d663d7febb302b4dbee3d27','fddd2da18cc183bf297b0b1c4d2a0d855157296a3196a3a7de5826d38a1cc2bc','succeeded','0.1.0',0,1,1,1,1,1797866995780000,1797866995896998,1797866995941013,NULL,1240);
INSERT INTO "fractile_jobs" VALUES('f7eb39bf20fbc4102a083acc4a73d004',1,'bin-criterion','49f1f7f33e40c5786c7184fc2b53afa3','5d28a90f4498a81461efbaf6f628a19d9778390bb5c81a393dd936181cc3d826','fddd2da18cc183bf297b0b1c4d2a0d855157296a3196a3a7de5826d38a1cc2bc','failed','0.1.0',0,1,1,1,0,1797866995809008,NULL,1797866997590008,'{"code": "chunk_failed", "detail": "Chunk 0 failed 10 times."}',0);
INSERT INTO "fractile_jobs" VALUES('7737ea89d7f33edd6a3c85271122ef33',1,'bin-criterion','49f1f7f33e40c5786c7184fc2b53afa3','8b47045eb7b8ca42aa967f33ee1d014ba89f8d1ac207426b482d34b5c0d90935','fddd2da18cc183bf297b0b1c4d2a0d855157296a3196a3a7de5826d38a1cc2bc','cancelled','0.1.0',0,1,1,1,0,1797866995833993,NULL,1797866997578019,NULL,0);
INSERT INTO "fractile_jobs" VALUES('7db703ba2a6a0530be089f18739b21b1',1,'bin-criterion','49f1f7f33e40c5786c7184fc2b53afa3','c071cf5f5ed6f884cc70155b6f05f755fd46a302d05e4261b7e92ce878bbfed8','ffd71db4f7a7b4867a5f7452a3f786168f233fd0208567bb1fd0e2b8fbfff35d','running','0.1.0',0,1,2,2,1,1797866995858012,1797866995948013,NULL,NULL,0);
INSERT INTO "fractile_jobs" VALUES('955680f9684724570c9d7cf402f3b709',1,'bin-criterion','49f1f7f33e40c5786c7184fc2b53afa3','d36be6494248ee06ac18f38ea1119dfe4699fdcfcbbcc30a2e4f1ccbce68dfac','fddd2da18cc183bf297b0b1c4d2a0d855157296a3196a3a7de5826d38a1cc2bc','queued','0.1.0',0,1,1,1,0,1797866995880019,NULL,NULL,NULL,0);
CREATE TABLE fractile_state (
    format INTEGER NOT NULL,
    turn BIGINT NOT NULL,
    swept_at BIGINT NOT NULL
);
INSERT INTO "fractile_state" VALUES(1,1,0);
CREATE TABLE fractile_workers (
    id TEXT NOT NULL,
    numerics TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (id)
);
CREATE INDEX fractile_jobs_by_status ON fractile_jobs (status);
CREATE INDEX fractile_jobs_by_end ON fractile_jobs (finished_at);
CREATE INDEX fractile_jobs_by_owner ON fractile_jobs (owner, created_at, id);

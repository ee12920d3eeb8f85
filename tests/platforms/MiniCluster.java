import java.io.File;
import java.io.FileOutputStream;
import java.io.OutputStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;

/** HDFS and YARN with one node each, on loopback. Writes its clients' settings into a folder once it is up. */
public class MiniCluster {
    public static void main(String[] arguments) throws Exception {
        Configuration conf = new YarnConfiguration();
        for (String service : new String[] {
            "dfs.namenode.rpc-", "dfs.namenode.http-", "yarn.resourcemanager.", "yarn.nodemanager."
        }) {
            conf.set(service + "bind-host", "127.0.0.1");
        }
        conf.set("yarn.resourcemanager.hostname", "127.0.0.1");
        conf.set("yarn.nodemanager.hostname", "127.0.0.1");
        conf.set("yarn.minicluster.yarn.nodemanager.resource.memory-mb", "8192");
        conf.set("yarn.nodemanager.disk-health-checker.enable", "false");
        conf.set("yarn.nodemanager.vmem-check-enabled", "false");
        conf.set("yarn.scheduler.capacity.root.queues", "default");
        conf.set("yarn.scheduler.capacity.root.default.capacity", "100");
        conf.set("yarn.scheduler.capacity.maximum-am-resource-percent", "1");

        MiniDFSCluster hdfs = new MiniDFSCluster.Builder(conf, new File("hdfs")).build();
        hdfs.waitActive();
        MiniYARNCluster yarn = new MiniYARNCluster("yarn", 1, 1, 1);
        yarn.init(conf);
        yarn.start();
        yarn.waitForNodeManagersToConnect(600_000);

        Configuration client = new Configuration(false);
        client.set("fs.defaultFS", hdfs.getURI().toString());
        client.set("dfs.replication", "1");
        for (String name : new String[] {"address", "scheduler.address", "webapp.address"}) {
            String key = "yarn.resourcemanager." + name;
            client.set(key, yarn.getConfig().get(key));
        }
        for (String name : new String[] {"yarn-site.xml", "core-site.xml"}) {
            File draft = new File(arguments[0], "draft");
            try (OutputStream file = new FileOutputStream(draft)) {
                client.writeXml(file);
            }
            draft.renameTo(new File(arguments[0], name));
        }
        Thread.currentThread().join();
    }
}
